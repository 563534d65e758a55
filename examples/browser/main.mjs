/* global document */
import { polyfit } from 'orthant';

const [chart, curve, slider, summary] = ['svg', 'polyline', 'input', 'output'].map((tag) =>
  document.querySelector(tag),
);
const xs = [];
const ys = [];

function addPoint(x, y) {
  xs.push(x);
  ys.push(y);
  chart.insertAdjacentHTML('afterbegin', `<circle cx="${x}" cy="${y}" r="3" />`);
}

function draw() {
  const degree = slider.valueAsNumber;
  const fit = polyfit(xs, ys, degree);
  const grid = Array.from({ length: 161 }, (_, k) => 4 * k);
  curve.setAttribute('points', grid.map((x) => `${x},${fit.predict(x)}`).join(' '));
  summary.value = `${degree}, ${xs.length} points, residual ${fit.residualNorm.toFixed(1)}`;
}

// One period of a wave, and a ripple that stands in for noise.
for (let x = 20; x < 640; x += 20)
  addPoint(x, 180 - 110 * Math.sin(x / 100) + 15 * Math.sin(x * x));
draw();

slider.addEventListener('input', draw);
chart.addEventListener('click', ({ clientX, clientY }) => {
  const { left, top } = chart.getBoundingClientRect();
  addPoint(clientX - left, clientY - top);
  draw();
});
