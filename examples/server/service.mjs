// An HTTP service that fits least squares problems and keeps answering while it does.
import { on } from 'node:events';
import { createServer } from 'node:http';
import { OrthantError } from 'orthant';
import { lstsq } from 'orthant/promises';

/** JSON is parsed on the event loop, so only small problems may come that way. */
const MAX_JSON_BYTES = 256 << 10;

const LIMITS = {
  maxBodyBytes: 64 << 20,
  /** Of all the requests in progress together. */
  maxHeldBytes: 512 << 20,
  /** A short body can still ask for much: the work and the reply grow with these two. */
  maxColumns: 2000,
  maxRightHandSides: 16,
  /** Milliseconds for a whole request, and for which an upload may send nothing. */
  deadline: 60_000,
  maxStall: 5000,
};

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

/** Aborts with a 408 once the upload has stalled, which frees the room that it was given. */
async function readBody(request, length, maxStall, controller) {
  const body = Buffer.allocUnsafeSlow(length);
  if (length === 0) return body;
  const stall = setTimeout(
    () => controller.abort(new HttpError(408, 'the upload stalled')),
    maxStall,
  );
  try {
    let filled = 0;
    for await (const [chunk] of on(request, 'data', { signal: controller.signal })) {
      filled += chunk.copy(body, filled);
      if (filled === length) return body;
      stall.refresh();
    }
  } finally {
    clearTimeout(stall);
  }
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
  if (![A, b, weights ?? []].every(Array.isArray) || typeof (ridge ?? 0) !== 'number') {
    throw new HttpError(400, 'A, b and any weights must be arrays, and any ridge a number');
  }
  const width = ([row]) => (Array.isArray(row) ? row.length : 1);
  return { A, b, cols: width(A), rhs: width(b), weights, ridge };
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
    cols,
    rhs: 1,
  };
}

function checkCount(count, limit, what) {
  if (count > limit) throw new HttpError(413, `${count} ${what} are over the limit of ${limit}`);
}

function reply(response, status, value) {
  const text = JSON.stringify(value);
  response.writeHead(status, { 'content-type': 'application/json' }).end(text);
}

function refuse(response, error) {
  const isOrthant = error instanceof OrthantError;
  const status = isOrthant ? (STATUS_OF_CODE[error.code] ?? 422) : (error.status ?? 500);
  if (status === 500) console.error(error);
  if (status === 408) response.setHeader('connection', 'close');
  reply(response, status, {
    error: status === 500 ? 'the fit failed' : error.message,
    code: error.code,
  });
}

/** `changes` overrides any of the limits above. */
export function createFitService(changes) {
  const limits = { ...LIMITS, ...changes };
  const counts = { fitting: 0, fitted: 0, aborted: 0 };
  let heldBytes = 0;

  async function fit(request, query, controller) {
    const isBinary = request.headers['content-type'] === 'application/octet-stream';
    const length = declaredLength(
      request,
      Math.min(limits.maxBodyBytes, isBinary ? Infinity : MAX_JSON_BYTES),
    );
    if (heldBytes + length > limits.maxHeldBytes) throw new HttpError(503, 'busy; try again later');
    heldBytes += length;
    const deadline = setTimeout(() => {
      controller.abort(new HttpError(request.complete ? 504 : 408, 'the deadline has passed'));
    }, limits.deadline);
    try {
      const body = await readBody(request, length, limits.maxStall, controller);
      const { A, b, cols, rhs, ...options } = isBinary
        ? parseDoubles(body, Number(query.get('cols')))
        : parseJson(body);
      checkCount(cols, limits.maxColumns, 'columns');
      checkCount(rhs, limits.maxRightHandSides, 'right-hand sides');
      counts.fitting++;
      const { signal } = controller;
      return await lstsq(A, b, { ...options, signal }).finally(() => counts.fitting--);
    } finally {
      clearTimeout(deadline);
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

    const controller = new AbortController();
    response.on('close', () => response.writableEnded || controller.abort());
    try {
      reply(response, 200, await fit(request, new URLSearchParams(search), controller));
      counts.fitted++;
    } catch (error) {
      if (request.socket.destroyed) counts.aborted++;
      else refuse(response, controller.signal.reason ?? error);
    }
  });
}
