/** The setting that switches on each server's suites. */
const SETTINGS = {
  postgres: 'TEST_POSTGRES_URL',
  mysql: 'TEST_MYSQL_URL',
  redis: 'TEST_REDIS_URL',
  rabbitmq: 'TEST_RABBITMQ_URL',
  nats: 'TEST_NATS_URL',
  pgbouncer: 'TEST_PGBOUNCER_PATH',
  // The npm registry, wherever npm's own settings put it.
  installs: 'TEST_INSTALLS',
};

export type Server = keyof typeof SETTINGS;

export const serverUrl = (server: Server) => process.env[SETTINGS[server]] || undefined;

/** A suite that needs a real server. Without the server's URL it is skipped, and says so. */
export function describeWith(server: Server, title: string, suite: (url: string) => void) {
  const url = serverUrl(server);
  if (url) describe(title, () => suite(url));
  else describe(title, () => it.skip(`runs when ${SETTINGS[server]} is set`, () => undefined));
}
