/** Ends with 0 if the native kernels work. The first number that they return is checked too. */
const { equal, match } = require('node:assert');
const { backend, Matrix } = require('orthant');

match(process.execPath, /renamed\.exe$/);
equal(backend().name, 'native');
equal(Matrix.from([[3, 4]]).norm(), 5);
