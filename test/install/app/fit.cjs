const { backend, lstsq } = require('orthant');
const { gaussian } = require('orthant/gallery');
const { formatNpy, parseNpy } = require('orthant/io');

const A = parseNpy(formatNpy(gaussian(40_000, 3)));
const { x } = lstsq(A, A.multiply([1, 2, 3]));
console.log(JSON.stringify({ ...backend(), x: [...x], node: process.versions.node }));
