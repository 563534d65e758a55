import { runs as heat } from '../../examples/convection-diffusion.mjs';
import { runs as scans } from '../../examples/tomography.mjs';
import { plot } from '../plot.mjs';

function plotRuns(file, title, runs) {
  const series = runs.map(({ name, history }) => ({
    name,
    points: Array.from(history, (norm, step) => [step, norm / history[0]]),
  }));
  plot(file, { title, x: { label: 'Steps' }, y: { label: '‖b − Ax‖ / ‖b‖', log: true }, series });
}

plotRuns('convection-diffusion.svg', 'GMRES(30) on convection-diffusion, by preconditioner', heat);
plotRuns('tomography.svg', 'Tomography, by method', scans);
