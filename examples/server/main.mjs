// node examples/server/main.mjs, then:
//   curl 127.0.0.1:3000/fit -d '{ "A": [[1, 0], [1, 1], [1, 2]], "b": [1, 3, 5] }'
import { createFitService } from './service.mjs';

const server = createFitService().listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  const { port } = server.address();
  console.log(`Listening on http://127.0.0.1:${port}`);
  process.send?.(port);
});

// When the load test has started this process, it ends with the test.
process.on('disconnect', () => process.exit());
