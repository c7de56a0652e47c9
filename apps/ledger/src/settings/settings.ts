import { StartError } from './start.error.js';

const MIN_SECRET_LENGTH = 32;
const ADAPTERS = ['express', 'fastify', 'node'] as const;
const WEBHOOK_SECRET = /^whsec_[A-Za-z\d+/]{32,}={0,2}$/;

export interface Broker {
  readonly url: string;
  /** The RabbitMQ queue or the JetStream stream. */
  readonly queue: string;
}

/** The app's settings, checked. The class is also their injection token. */
export abstract class Settings {
  abstract readonly port: number;
  abstract readonly host: string;
  abstract readonly adapter: (typeof ADAPTERS)[number];
  abstract readonly databaseUrl: string;
  abstract readonly redisUrl: string | undefined;
  /** Newest first. */
  abstract readonly tokenSecrets: readonly string[] | undefined;
  /** 0 is no limit. */
  abstract readonly requestsPerMinute: number;
  /** Without it, every request comes from one demo caller. */
  abstract readonly jwtSecret: string | undefined;
  abstract readonly webhook: { readonly url: string; readonly secrets: readonly string[] } | undefined;
  abstract readonly broker: Broker | undefined;
}

/** Reads the environment, where an empty value counts as absent. All faults are reported together. */
export function readSettings(env: NodeJS.ProcessEnv): Settings {
  const faults: string[] = [];
  const text = (name: string): string | undefined => env[name]?.trim() || undefined;
  const list = (name: string): string[] | undefined =>
    text(name)
      ?.split(',')
      .map((each) => each.trim())
      .filter(Boolean);

  function wholeNumber(name: string, fallback: number, max: number): number {
    const value = text(name) ?? String(fallback);
    if (!/^\d+$/.test(value) || Number(value) > max) {
      faults.push(`${name} is ${JSON.stringify(value)}. Use a whole number from 0 to ${max}.`);
    }
    return Number(value);
  }

  // The value is not quoted, since it may hold a password.
  function url(name: string, scheme: RegExp, example: string): string | undefined {
    const value = text(name);
    if (value && !(scheme.test(value) && URL.canParse(value.replace('@/', '@socket/')))) {
      faults.push(`${name} is not a URL such as ${example}. Percent-encode symbols in the password.`);
    }
    return value;
  }

  const adapter = text('HTTP_ADAPTER')?.toLowerCase() ?? 'express';
  const webhookUrl = url('WEBHOOK_URL', /^https?:\/\//, 'https://example.com/events');
  const brokerUrl = url('BROKER_URL', /^(amqps?|nats):\/\//, 'amqp://host:5672 or nats://host:4222');
  const settings: Settings = {
    port: wholeNumber('PORT', 3000, 65_535),
    host: text('HOST') ?? '127.0.0.1',
    adapter: ADAPTERS.find((each) => each === adapter) ?? 'express',
    databaseUrl: url('DATABASE_URL', /^postgres(ql)?:\/\//, 'postgres://user:password@host:5432/name') ?? '',
    redisUrl: url('REDIS_URL', /^rediss?:\/\//, 'redis://host:6379'),
    tokenSecrets: list('GUARDIA_TOKEN_SECRETS'),
    requestsPerMinute: wholeNumber('RATE_LIMIT', 0, 1_000_000_000),
    jwtSecret: text('JWT_SECRET'),
    webhook: webhookUrl ? { url: webhookUrl, secrets: list('WEBHOOK_SECRETS') ?? [] } : undefined,
    broker: brokerUrl ? { url: brokerUrl, queue: text('BROKER_QUEUE') ?? 'ledger-events' } : undefined,
  };

  if (adapter !== settings.adapter) {
    faults.push(`HTTP_ADAPTER is ${JSON.stringify(adapter)}. Use express, fastify or node.`);
  }
  if (!settings.databaseUrl) {
    faults.push('DATABASE_URL is not set. Name a PostgreSQL database, or use npm start for an embedded one.');
  }
  const { tokenSecrets } = settings;
  if (tokenSecrets?.length === 0 || tokenSecrets?.some((secret) => secret.length < MIN_SECRET_LENGTH)) {
    faults.push(
      `GUARDIA_TOKEN_SECRETS needs secrets of ${MIN_SECRET_LENGTH} characters or more. Make one with \`openssl rand -hex 32\`.`,
    );
  }
  const { webhook, broker } = settings;
  if (webhook?.secrets.length === 0 || webhook?.secrets.some((secret) => !WEBHOOK_SECRET.test(secret))) {
    faults.push(
      'WEBHOOK_SECRETS needs one or more secrets for WEBHOOK_URL. Make one with `echo whsec_$(openssl rand -base64 32)`.',
    );
  }
  if (broker && !/^[\w-]{1,200}$/.test(broker.queue)) {
    faults.push(`BROKER_QUEUE is ${JSON.stringify(broker.queue)}. Use letters, digits, _ and -.`);
  }
  if (env.NODE_ENV?.trim().toLowerCase() === 'production') {
    if (!settings.jwtSecret) faults.push('JWT_SECRET is not set. Production does not run without callers.');
    if (!tokenSecrets) faults.push('GUARDIA_TOKEN_SECRETS is not set. Production needs it for page tokens.');
  }
  if (faults.length > 0) throw new StartError(faults.join('\n'));
  return settings;
}
