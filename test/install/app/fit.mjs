import { backend, lstsq } from 'orthant';
import { gaussian } from 'orthant/gallery';
import { formatNpy, parseNpy } from 'orthant/io';

const A = parseNpy(formatNpy(gaussian(40_000, 3)));
const { x } = lstsq(A, A.multiply([1, 2, 3]));
console.log(JSON.stringify({ ...backend(), x: [...x], node: process.versions.node }));
