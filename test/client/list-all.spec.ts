import { GuardiaResponseError, listAll, type ListAllOptions } from 'nestjs-guardia/client';
import { entries, range, type Entry } from '../lists/support/entries.js';
import { useApp } from '../support/app.js';
import { UUID_V7 } from '../support/expect-error.js';
import { CONVENTIONS, Service, SIZE_PARAMETER, withServer } from './support/service.js';

/** The ids that came, and then the error if there was one. */
async function read(url: string, options?: ListAllOptions) {
  const found: unknown[] = [];
  try {
    for await (const { id } of listAll<Entry>(url, options)) found.push(id);
  } catch (error) {
    found.push(error);
  }
  return found;
}

const failure = (fields: object) => expect.objectContaining({ name: 'GuardiaResponseError', ...fields });
const items = (...ids: number[]) => ids.map((id) => ({ id }));

describe('listAll on a service', () => {
  const service = new Service();
  const api = useApp('express', service.setup);
  beforeEach(() => service.reset());

  describe.each(CONVENTIONS)('in the %s convention', (convention) => {
    const url = (size: number) => `${api.url}/${convention}?${SIZE_PARAMETER[convention]}=${size}`;

    it.each([1, 2, 6, 7, 8])('gives each item once at the page size %i', async (size) => {
      expect(await read(url(size))).toEqual(range(1, 7));
    });

    it('needs no parameters, and ends on an empty list', async () => {
      service.source.rows = entries(230);
      expect(await read(`${api.url}/${convention}#top`)).toEqual(range(1, 230));
      service.source.rows = [];
      expect(await read(url(2))).toEqual([]);
    });

    it('keeps the filter', async () => {
      expect(await read(`${url(1)}&status=SETTLED`)).toEqual([1, 4, 7]);
    });

    it('throws an error in the middle, with its code, reason and trace id', async () => {
      service.refusedRequest = 2;
      const found = await read(url(2));
      const traceId = expect.stringMatching(UUID_V7);
      expect(found).toEqual([
        1,
        2,
        failure({ status: 403, code: 'ERR403_FORBIDDEN', reason: 'FORBIDDEN', traceId }),
      ]);
      expect(found[2]).toBeInstanceOf(GuardiaResponseError);
    });

    it('asks for no page that the loop does not need', async () => {
      for await (const { id } of listAll<Entry>(url(2))) if (id === 2) break;
      expect(service.source.queries).toHaveLength(1);
    });
  });

  it('starts where the URL says', async () => {
    const { body } = await api.http.get('/guardia?page_size=2');
    expect(await read(`${api.url}/guardia?page_token=${body.pagination.next_page_token}`)).toEqual(
      range(3, 7),
    );
    expect(await read(`${api.url}/offset?offset=2&count=2`)).toEqual(range(3, 7));
  });
});

describe('listAll on scripted responses', () => {
  const answering = (...bodies: (object | string)[]): ListAllOptions => ({
    async fetch() {
      const body = bodies.shift();
      return body instanceof Response ? body : Response.json(body);
    },
  });
  const atOffset = (offset: number, total_count: number | null, ...ids: number[]) => ({
    data: items(...ids),
    pagination: { offset, count: 2, total_count },
  });

  it.each([
    ['no total', [atOffset(0, null, 1, 2), atOffset(2, null, 3)]],
    ['too low an estimate', [atOffset(0, 1, 1, 2), atOffset(2, 1, 3)]],
    ['too high an estimate', [atOffset(0, 99, 1, 2), atOffset(2, 99, 3), atOffset(4, 99)]],
    ['a shortened page', [atOffset(0, 4, 1), atOffset(2, 4, 2, 3), atOffset(4, 4)]],
    ['an empty page with a token', [{ items: [], nextPageToken: 'a' }, { items: items(1, 2, 3) }]],
    ['a list with no pages', [{ data: items(1, 2, 3), debug: {} }]],
  ])('reads to the end with %s', async (_, bodies) => {
    expect(await read('/list', answering(...bodies))).toEqual([1, 2, 3]);
  });

  it.each([
    ['a login page', new Response('<html>')],
    ['half a body', new Response('{"data":[')],
    ['one entity', { data: { id: 1 } }],
    ['an unknown convention', { data: [], meta: { next: 'a' } }],
    ['a next page with no token', { data: [], pagination: { has_next_page: true, next_page_token: null } }],
    ['a next page in a link alone', Response.json({ data: [] }, { headers: { Link: '</b>; rel="next"' } })],
    ["a proxy's error", new Response('Bad gateway', { status: 502 })],
    ['the same page again', { items: items(1), nextPageToken: 'a' }],
  ])('does not take %s for the end', async (_, body) => {
    const found = await read('/list', answering({ items: items(1), nextPageToken: 'a' }, body));
    expect(found).toEqual([1, failure({ code: undefined })]);
  });

  it('stops on an abort', async () => {
    const signal = AbortSignal.abort('enough');
    expect(await read('/list', { ...answering({ data: items(1) }), signal })).toEqual(['enough']);
  });
});

it('listAll retries a page, and sends credentials to no other origin', async () => {
  const [strays, keys]: unknown[][] = [[], []];
  await withServer(
    (request, response) => (strays.push(request.url), response.end()),
    (other) =>
      withServer(
        ({ url, headers }, response) => {
          if (keys.push(headers['x-api-key']) === 1) return response.writeHead(503).end();
          if (url === '/old') return response.writeHead(308, { Location: '/list' }).end();
          if (url !== '/list') return response.writeHead(302, { Location: other }).end();
          response.setHeader('Link', `<${other}/list?page_token=a>; rel="next"`);
          response.end(JSON.stringify({ data: items(1), pagination: { next_page_token: 'a' } }));
        },
        async (url) => {
          const found = await read(`${url}/old`, { headers: { 'X-Api-Key': 'k' } });
          expect(found).toEqual([1, failure({ message: expect.stringContaining('another origin') })]);
        },
      ),
  );
  expect([strays, keys]).toEqual([[], ['k', 'k', 'k', 'k']]);
});
