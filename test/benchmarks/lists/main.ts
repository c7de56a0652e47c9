// npm run bench:lists [-- postgres mariadb mysql seed http compile pages search export drop]
import { serverUrl } from '../../support/servers.js';
import { compileRows } from './compile.js';
import type { Server } from './entries.js';
import { exportRows } from './exports.js';
import { httpRows } from './http.js';
import { pageRows } from './pages.js';
import { toMarkdown, type Row } from './report.js';
import { searchRows } from './search.js';
import { benchmarkUrl, drop, seed } from './seed.js';

// Index advice is off in production.
process.env.NODE_ENV = 'production';

const servers = {
  postgres: serverUrl('postgres'),
  mariadb: serverUrl('mysql'),
  mysql: process.env.TEST_MYSQL_8_URL,
};
const steps: Record<string, (server: Server, adminUrl: string) => Promise<Row[] | void>> = {
  seed,
  http: (server, adminUrl) => httpRows(server, benchmarkUrl(adminUrl)),
  compile: (server, adminUrl) => compileRows(server, benchmarkUrl(adminUrl)),
  pages: (server, adminUrl) => pageRows(server, benchmarkUrl(adminUrl)),
  search: searchRows,
  export: (server, adminUrl) => exportRows(server, benchmarkUrl(adminUrl)),
  drop,
};

const words = process.argv.slice(2);
const known = Object.keys({ ...servers, ...steps });

/** The names that the command line gives, or all of them if it gives none. */
function chosen<Name extends string>(all: Record<Name, unknown>): Name[] {
  const names = Object.keys(all) as Name[];
  return names.some((name) => words.includes(name)) ? names.filter((name) => words.includes(name)) : names;
}

if (words.some((word) => !known.includes(word)) || chosen(servers).some((server) => !servers[server])) {
  console.error(
    `Set TEST_POSTGRES_URL, TEST_MYSQL_URL (MariaDB) and TEST_MYSQL_8_URL. The servers and steps are: ${known.join(', ')}.`,
  );
  process.exit(1);
}

for (const server of chosen(servers)) {
  const rows: Row[] = [];
  for (const step of chosen(steps)) {
    console.error(`${server}: ${step}`);
    rows.push(...((await steps[step]!(server, servers[server]!)) ?? []));
  }
  if (rows.length > 0) console.log(`\n${server}\n\n${toMarkdown(rows)}\n`);
}
