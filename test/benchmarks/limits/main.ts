// npm run bench:limits [-- check growth soak] [express|fastify|node]
import { startServer, type Server } from '../support/server-process.js';
import { checkLimit } from './check.js';
import { growth } from './growth.js';
import { INPUTS } from './inputs.js';
import { soak } from './soak.js';

const parts: Record<string, (server: Server) => Promise<string>> = {
  async check({ port }) {
    for (const input of INPUTS) await checkLimit(`http://127.0.0.1:${port}`, input);
    return `${INPUTS.length} inputs are taken at their limit and refused past it.`;
  },
  growth,
  soak,
};

const args = process.argv.slice(2);
const adapter = args.find((arg) => ['express', 'fastify', 'node'].includes(arg)) ?? 'express';
const chosen = args.filter((arg) => arg !== adapter);
if (chosen.some((name) => !parts[name])) {
  console.error(`The parts are: ${Object.keys(parts).join(', ')}.`);
  process.exit(1);
}

const nodeOptions = ['--max-old-space-size=256', '--expose-gc'];
const server = await startServer(new URL('./server.js', import.meta.url), [adapter], nodeOptions);
try {
  for (const name of chosen.length > 0 ? chosen : Object.keys(parts))
    console.log(`${await parts[name]!(server)}\n`);
} finally {
  await server.stop();
}
