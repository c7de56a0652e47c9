import { request, type OutgoingHttpHeaders } from 'node:http';

interface RawRequest {
  method?: string;
  headers?: OutgoingHttpHeaders;
  /** A list is sent chunked. */
  body?: string | Buffer | Buffer[];
}

/** Sends a path, headers and bytes exactly as given, which supertest and fetch do not. */
export function rawRequest(url: string, path: string, { method = 'GET', headers, body }: RawRequest = {}) {
  return new Promise<any>((resolve, reject) => {
    const outgoing = request(url, { path, method, headers }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const isJson = text && /json/.test(response.headers['content-type'] ?? '');
      resolve({
        status: response.statusCode,
        headers: response.headers,
        text,
        body: isJson ? JSON.parse(text) : {},
      });
    }).on('error', reject);
    if (!Array.isArray(body)) return void outgoing.end(body);
    for (const chunk of body) outgoing.write(chunk);
    outgoing.end();
  });
}
