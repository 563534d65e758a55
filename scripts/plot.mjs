/** Draws the figures of the manual, so that they share one look. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { init } from 'echarts';

const FIGURES = fileURLToPath(new URL('../docs/figures', import.meta.url));

/** Okabe and Ito's palette, which stays distinct under colour blindness. */
const COLORS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000', '#999'];
const SYMBOLS = ['circle', 'rect', 'triangle', 'diamond'];
const INK = '#222';

/** A longer line is drawn without a mark at each point. */
const MOST_MARKS = 30;

function formatTick(value) {
  const rounded = Number(value.toPrecision(6));
  const size = Math.abs(rounded);
  const isPlain = size === 0 || (size >= 1e-3 && size < 1e4);
  return isPlain ? String(rounded) : rounded.toExponential().replace('+', '');
}

/** Limits at whole decades, with a step that leaves at most nine ticks and lands on 1. */
function decades(values, { min, max }) {
  const low = Math.log10(min ?? values.reduce((a, b) => Math.min(a, b)));
  const high = Math.log10(max ?? values.reduce((a, b) => Math.max(a, b)));
  const step = Math.max(1, Math.ceil((high - low) / 8));
  const power = (exponent) => Number(`1e${exponent}`);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  const ticks = Array.from({ length: last - first + 1 }, (_, k) => power((first + k) * step));
  return { min: min ?? ticks[0], max: max ?? ticks.at(-1), ticks };
}

function valueAxis(axis, values) {
  const { min, max, ticks } = { ...(axis.log && decades(values, axis)), ...axis };
  const customValues = ticks?.filter((tick) => !(tick < min || tick > max));
  return {
    type: axis.log ? 'log' : 'value',
    min,
    max,
    name: axis.label,
    nameLocation: 'middle',
    nameGap: 30,
    nameTextStyle: { color: INK, fontSize: 13 },
    axisLine: { show: true, onZero: false },
    axisTick: { show: true, customValues },
    axisLabel: { color: INK, formatter: formatTick, customValues },
    splitLine: { lineStyle: { color: '#e8e8e8' } },
  };
}

/** A value that the axis cannot show leaves a gap. */
function shown(value, axis) {
  return Number.isFinite(value) && (!axis.log || value > 0) ? value : null;
}

function valuesOf(series, pick) {
  return series.flatMap(({ data }) => data.map(pick)).filter((value) => value !== null);
}

function lines({ x = {}, y = {}, series }) {
  const drawn = series.map(({ name, points, dashed, scattered }, k) => ({
    type: scattered ? 'scatter' : 'line',
    name,
    data: points.map(([a, b]) => [shown(a, x), shown(b, y)]),
    ...(dashed || points.length > MOST_MARKS
      ? { symbol: 'none', itemStyle: { opacity: 0 } }
      : { symbol: SYMBOLS[k % SYMBOLS.length] }),
    symbolSize: 7,
    lineStyle: dashed
      ? { type: dashed === 'dotted' ? dashed : 'dashed', width: 1.25, color: INK }
      : { width: 2 },
  }));
  const along = (axis, k) =>
    valueAxis(
      axis,
      valuesOf(drawn, (point) => point[k]),
    );
  return { series: drawn, xAxis: along(x, 0), yAxis: along(y, 1) };
}

function bars({ x = {}, categories, series, reference }) {
  const drawn = series.map(({ name, values }) => ({
    type: 'bar',
    name,
    data: Array.from(values, (value) => shown(value, x)),
    barGap: '10%',
    label: {
      show: true,
      position: 'right',
      color: INK,
      formatter: ({ value }) => formatTick(Number(value.toPrecision(3))),
    },
  }));
  if (reference !== undefined) {
    const lineStyle = { color: INK, type: 'dashed' };
    const data = [{ xAxis: reference }];
    drawn[0].markLine = { data, lineStyle, symbol: 'none', label: { show: false } };
  }
  const xAxis = valueAxis(
    x,
    valuesOf(drawn, (value) => value),
  );
  return {
    series: drawn,
    xAxis: { ...xAxis, startValue: xAxis.min },
    yAxis: {
      type: 'category',
      data: categories,
      inverse: true,
      axisLabel: { color: INK, interval: 0 },
    },
  };
}

/**
 * Writes a chart as SVG to `file`, which is relative to docs/figures. Returns the full path.
 *
 * Lines: `{ title, x, y, series: [{ name, points: [[x, y], …], dashed, scattered }] }`.
 * Horizontal bars: `{ title, x, categories, series: [{ name, values }], reference }`.
 * `dashed` is true or `'dotted'`, for a line to compare with. An axis is `{ label, log, min, max, ticks }`. `width` and `height` are in pixels.
 */
export function plot(file, chart) {
  const { title, categories, series, width = 720 } = chart;
  const barsHeight = 130 + (categories?.length ?? 0) * (8 + 16 * series.length);
  const { height = categories === undefined ? 420 : barsHeight } = chart;
  const legendWidth = series.reduce((sum, { name = '' }) => sum + 45 + 6.5 * name.length, 0);
  const legendRows = series.length > 1 ? Math.ceil(legendWidth / (width - 80)) : 0;

  const canvas = init(null, null, { renderer: 'svg', ssr: true, width, height });
  canvas.setOption({
    animation: false,
    backgroundColor: '#fff',
    color: COLORS,
    textStyle: { fontFamily: 'Helvetica, Arial, sans-serif' },
    title: { text: title, top: 8, left: 'center', textStyle: { color: INK, fontSize: 15 } },
    legend: { show: legendRows > 0, bottom: 8, itemGap: 14, textStyle: { color: INK } },
    grid: {
      top: title ? 44 : 16,
      right: 40,
      bottom: 14 + 28 * legendRows,
      // Labels are laid out for Helvetica, and a viewer's font may be wider.
      left: categories === undefined ? 16 : 48,
      outerBoundsMode: 'same',
    },
    ...(categories === undefined ? lines(chart) : bars(chart)),
  });
  const path = resolve(FIGURES, file);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${canvas.renderToSVGString()}\n`);
  canvas.dispose();
  return path;
}
