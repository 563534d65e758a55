/** The sparse suites again, this time with their examples on the fallback too. */
import '../factor/sparse.test';
import '../models/sparse-jacobian.test';
import '../solve/sparse.test';
