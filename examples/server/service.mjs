// An HTTP service that fits least squares problems and keeps answering while it does.
import { createServer } from 'node:http';
import { OrthantError } from 'orthant';
import { lstsq } from 'orthant/promises';

/** JSON is parsed on the event loop, so only small problems may come that way. */
const MAX_JSON_BYTES = 256 << 10;

const STATUS_OF_CODE = { ERR_TOO_LARGE: 413, ERR_QUEUE_FULL: 503, ERR_WORKER_FAILED: 500 };

class HttpError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** Node holds a body to its declared length, so the limit can be checked before reading. */
function declaredLength(request, limit) {
  const length = Number(request.headers['content-length']);
  if (Number.isNaN(length)) throw new HttpError(411, 'Content-Length is required');
  if (length > limit) throw new HttpError(413, `the body is over the limit of ${limit} bytes`);
  return length;
}

async function readBody(request, length) {
  const body = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  for await (const chunk of request) filled += chunk.copy(body, filled);
  return body;
}

/** `{ A, b, weights?, ridge? }`. Orthant checks the values. */
function parseJson(body) {
  let problem;
  try {
    problem = JSON.parse(body);
  } catch (error) {
    throw new HttpError(400, error.message);
  }
  const { A, b, weights, ridge } = problem ?? {};
  // A few bytes of { data, shape, stride } could describe a matrix far past the body limit.
  if ([A, b, weights ?? []].every(Array.isArray)) return { A, b, weights, ridge };
  throw new HttpError(400, 'A, b and any weights must be arrays');
}

/** The rows of [A b] as doubles, which strides take apart without a copy. */
function parseDoubles(body, cols) {
  const rows = body.length / 8 / (cols + 1);
  if (![rows, cols].every((size) => Number.isInteger(size) && size > 0)) {
    throw new HttpError(400, 'the body must be rows of cols + 1 doubles, with ?cols= in the URL');
  }
  const data = new Float64Array(body.buffer);
  return {
    A: { data, shape: [rows, cols], stride: [cols + 1, 1] },
    b: { data, shape: [rows], stride: [cols + 1], offset: cols },
  };
}

function reply(response, status, value) {
  const text = JSON.stringify(value);
  response.writeHead(status, { 'content-type': 'application/json' }).end(text);
}

function refuse(response, error) {
  const isOrthant = error instanceof OrthantError;
  const status = isOrthant ? (STATUS_OF_CODE[error.code] ?? 422) : (error.status ?? 500);
  if (status === 500) console.error(error);
  reply(response, status, {
    error: status === 500 ? 'the fit failed' : error.message,
    code: error.code,
  });
}

/** `maxHeldBytes` bounds the bodies of all the requests in progress together. */
export function createFitService({ maxBodyBytes = 64 << 20, maxHeldBytes = 512 << 20 } = {}) {
  const counts = { fitting: 0, fitted: 0, aborted: 0 };
  let heldBytes = 0;

  async function fit(request, query, signal) {
    const isBinary = request.headers['content-type'] === 'application/octet-stream';
    const length = declaredLength(
      request,
      Math.min(maxBodyBytes, isBinary ? Infinity : MAX_JSON_BYTES),
    );
    if (heldBytes + length > maxHeldBytes) throw new HttpError(503, 'busy; try again later');
    heldBytes += length;
    try {
      const body = await readBody(request, length);
      const { A, b, ...options } = isBinary
        ? parseDoubles(body, Number(query.get('cols')))
        : parseJson(body);
      counts.fitting++;
      return await lstsq(A, b, { ...options, signal }).finally(() => counts.fitting--);
    } finally {
      heldBytes -= length;
    }
  }

  return createServer(async (request, response) => {
    const [path, search] = request.url.split('?');
    const route = `${request.method} ${path}`;
    if (route === 'GET /health')
      return reply(response, 200, { ...counts, rss: process.memoryUsage.rss() });
    if (route !== 'POST /fit')
      return reply(response, 404, { error: 'try POST /fit or GET /health' });

    const client = new AbortController();
    response.on('close', () => response.writableEnded || client.abort());
    try {
      reply(response, 200, await fit(request, new URLSearchParams(search), client.signal));
      counts.fitted++;
    } catch (error) {
      if (client.signal.aborted) counts.aborted++;
      else refuse(response, error);
    }
  });
}
