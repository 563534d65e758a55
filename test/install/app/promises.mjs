import { backend } from 'orthant';
import { gaussian } from 'orthant/gallery';
import { lstsq } from 'orthant/promises';

const A = gaussian(40_000, 3);
const { x } = await lstsq(A, A.multiply([1, 2, 3]));
console.log(JSON.stringify({ ...backend(), x: [...x], node: process.versions.node }));
