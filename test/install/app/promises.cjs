const { backend } = require('orthant');
const { gaussian } = require('orthant/gallery');
const { lstsq } = require('orthant/promises');

const A = gaussian(40_000, 3);
lstsq(A, A.multiply([1, 2, 3])).then(({ x }) => {
  console.log(JSON.stringify({ ...backend(), x: [...x] }));
});
