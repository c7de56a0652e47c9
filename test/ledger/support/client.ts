import { createHmac, randomUUID } from 'node:crypto';
import { DocumentChecker, type Answer } from './document-checker.js';

export const JWT_SECRET = 'the secret that signs the tokens of these tests';
export const TOKEN_SECRET = 'the secret that seals the page tokens of these tests';
export const LEDGERS = '/api/v1/ledgers';

/** `undefined` leaves out a header that the client would send. */
type Headers = Record<string, string | undefined>;

export function tokenOf(claims: object, secret = JWT_SECRET, alg = 'HS256') {
  const parts = [{ alg, typ: 'JWT' }, claims].map((each) =>
    Buffer.from(JSON.stringify(each)).toString('base64url'),
  );
  const signed = parts.join('.');
  const signature =
    alg === 'none'
      ? ''
      : createHmac(`sha${alg.slice(2)}`, secret)
          .update(signed)
          .digest('base64url');
  return `${signed}.${signature}`;
}

/** A client of the sample. It fails on any response that differs from the sample's OpenAPI document. */
export class Client {
  private constructor(
    readonly url: string,
    private readonly checker: DocumentChecker,
    private readonly headers: Headers = {},
  ) {}

  static async of(url: string) {
    return new Client(url, new DocumentChecker((await (await fetch(`${url}/docs-json`)).json()) as object));
  }

  as(claims: { sub: string; tenant: string; scope?: string }) {
    return new Client(this.url, this.checker, { authorization: `Bearer ${tokenOf(claims)}` });
  }

  /** The same caller, at another instance. */
  at({ url }: { url: string }) {
    return new Client(url, this.checker, this.headers);
  }

  get = (path: string, headers?: Headers) => this.send('GET', path, undefined, headers);
  post = (path: string, body: unknown, headers?: Headers) => this.send('POST', path, body, headers);
  patch = (path: string, body: unknown, headers?: Headers) => this.send('PATCH', path, body, headers);
  delete = (path: string, headers?: Headers) => this.send('DELETE', path, undefined, headers);

  /** A text body is sent as it is, and any other as JSON. Each has a new idempotency key unless one is given. */
  async send(method: string, path: string, body?: unknown, headers: Headers = {}): Promise<Answer> {
    const forBody =
      body === undefined ? {} : { 'content-type': 'application/json', 'idempotency-key': randomUUID() };
    const all = Object.entries({ ...this.headers, ...forBody, ...headers });
    const target = new URL(path, this.url);
    const response = await fetch(target, {
      method,
      headers: all.filter((pair): pair is [string, string] => pair[1] !== undefined),
      body: body === undefined || typeof body === 'string' ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = /[/+]json/.test(response.headers.get('content-type') ?? '');
    const answer = {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      text,
      body: isJson && text ? JSON.parse(text) : undefined,
    };
    const faults = await this.checker.faultsOf(method, target.pathname, answer);
    if (faults.length === 0) return answer;
    throw new Error(
      `${method} ${path} differs from the document: ${faults.join('; ')}.\n${text.slice(0, 500)}`,
    );
  }

  /** Creates a ledger, and gives it with its paths. */
  async ledger(values: object = {}) {
    const { status, body, text } = await this.post(LEDGERS, { name: `Ledger ${randomUUID()}`, ...values });
    if (status !== 201) throw new Error(`The ledger was not created: ${text}`);
    const path = `${LEDGERS}/${body.data.entity_id}`;
    return { data: body.data, path, entries: `${path}/entries` };
  }

  /** The `data` of a GET that must succeed. */
  async data(path: string) {
    const { status, body, text } = await this.get(path);
    if (status !== 200) throw new Error(`GET ${path} answered ${status}: ${text}`);
    return body.data;
  }

  /** Follows one relation of `Link` to its end, and gives the items of each page. */
  async walk(path: string, relation: 'next' | 'previous') {
    const pages: any[][] = [];
    for (let at: string | undefined = path; at;) {
      const page: Answer = await this.get(at);
      pages.push(page.body.data);
      at = linkOf(page, relation);
    }
    return pages;
  }
}

export function linkOf({ headers }: Answer, relation: string) {
  return new RegExp(`<([^>]*)>; rel="${relation}"`).exec(headers.link ?? '')?.[1];
}

/** What a test compares of a refusal: `404 LEDGER_NOT_FOUND`, with the field if there is one. */
export function outcome({ status, body }: Answer) {
  const { reason, field } = body?.errors?.[0] ?? {};
  return [status, reason, field].filter(Boolean).join(' ');
}

/** How many answers had each outcome. */
export function tally(answers: Answer[]) {
  const counts: Record<string, number> = {};
  for (const each of answers.map(outcome)) counts[each] = (counts[each] ?? 0) + 1;
  return counts;
}

export const times = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));
