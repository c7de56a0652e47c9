// npm run bench:http [-- Express Fastify NodeAdapter]
import { interleave, toMarkdown, type Row } from '../support/compare.js';
import { startServer, type Server } from '../support/server-process.js';

const CONNECTIONS = 32;
const ADAPTERS = ['Express', 'Fastify', 'NodeAdapter'];

function get(server: Server, path: string, expected: string) {
  const request = `GET ${path} HTTP/1.1\r\nHost: bench\r\nAccept: application/json\r\n\r\n`;
  const accepts = (response: string) => response.startsWith('HTTP/1.1 200') && response.includes(expected);
  return { server, traffic: { request: () => request, accepts } };
}

async function measure(adapter: string): Promise<Row[]> {
  const start = (stack: string) =>
    startServer(new URL('./server.js', import.meta.url), [
      stack,
      adapter.replace('Adapter', '').toLowerCase(),
    ]);
  const servers = await Promise.all([start('guardia'), start('hand-made'), start('bare')]);
  const [guardia, handMade, bare] = servers;
  try {
    const results = await interleave(
      {
        small: get(guardia, '/entries/42', '{"data":{"id":"42"'),
        smallHandMade: get(handMade, '/entries/42', '{"data":{"id":"42"'),
        smallBare: get(bare, '/entries/42', '{"id":"42"'),
        page: get(guardia, '/pages', 'rel="last"'),
        pageHandMade: get(handMade, '/pages', 'rel="last"'),
      },
      CONNECTIONS,
    );
    const { small, smallHandMade, smallBare, page, pageHandMade } = results;
    return [
      {
        measure: `${adapter}, small route: against hand-made`,
        ours: small,
        other: smallHandMade,
        target: 1.1,
      },
      {
        measure: `${adapter}, paginated route: against hand-made`,
        ours: page,
        other: pageHandMade,
        target: 1,
      },
      { measure: `${adapter}, small route: against bare Nest`, ours: small, other: smallBare, target: 0.85 },
    ];
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : ADAPTERS;
if (chosen.some((name) => !ADAPTERS.includes(name))) {
  console.error(`The parts are: ${ADAPTERS.join(', ')}.`);
  process.exit(1);
}
const rows: Row[] = [];
for (const adapter of chosen) rows.push(...(await measure(adapter)));
console.log(toMarkdown(rows));
