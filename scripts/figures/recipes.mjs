/** The pictures of docs/recipes.md, from the data of its examples. */
import { curveFit, regress } from 'orthant';
import { plot } from '../plot.mjs';

const grid = (from, to) => Array.from({ length: 61 }, (_, k) => from + ((to - from) * k) / 60);
const pairs = (xs, ys) => xs.map((x, i) => [x, ys[i]]);

function band(xs, { value, lower, upper }) {
  return [
    { name: 'fit', points: pairs(xs, value) },
    {
      name: '95% of new observations',
      dashed: true,
      points: [...pairs(xs, lower), [NaN, NaN], ...pairs(xs, upper)],
    },
  ];
}

const flats = {
  rent: [610, 790, 930, 1180, 820, 1010, 1290],
  area: [38, 55, 71, 92, 41, 60, 83],
  district: ['east', 'east', 'east', 'east', 'west', 'west', 'west'],
};
const areas = grid(35, 95);
const inWest = { area: areas, district: areas.map(() => 'west') };
const rents = pairs(flats.area, flats.rent);
plot('recipe-regression.svg', {
  height: 320,
  x: { label: 'area', min: 30, max: 100 },
  y: { label: 'rent', min: 500 },
  series: [
    { name: 'west', scattered: true, points: rents.slice(4) },
    { name: 'east', scattered: true, points: rents.slice(0, 4) },
    ...band(
      areas,
      regress(flats, { response: 'rent' }).predict(inWest, { interval: 'observation' }),
    ).map((line) => ({ ...line, name: `${line.name}, west` })),
  ],
});

const days = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const cells = [4, 6, 17, 29, 56, 73, 90, 94, 99];
const logistic = (t, [top, rate, middle]) => top / (1 + Math.exp(-rate * (t - middle)));
const times = grid(0, 10);
plot('recipe-curve.svg', {
  height: 320,
  x: { label: 'day' },
  y: { label: 'cells' },
  series: [
    { name: 'counted', scattered: true, points: pairs(days, cells) },
    ...band(
      times,
      curveFit(logistic, days, cells, [80, 1, 3]).predict(times, { interval: 'observation' }),
    ),
  ],
});
