import type { PageRelation, PageView } from '../conventions/list-convention.js';
import type { QueryString } from '../request/query-string.js';

// Proxies commonly allow 4 KB for all of a response's headers.
const MAX_LINK_BYTES = 3 * 1024;

// Commas and semicolons are legal in a link, but simple clients split the header at them.
const UNSAFE = /[^\w\-.~!$&()*+=:@/%]+|%(?![\da-f]{2})/gi;

/** RFC 8288 links to a page's neighbours, with the request's other parameters. Empty if it has none. */
export function linkHeader(page: PageView, path: string, query: QueryString, tokenParameter: string): string {
  let others = '';
  for (const { name, raw } of query.pairs) if (name !== tokenParameter) others += `${raw}&`;
  const safe = `${others}${tokenParameter}=`.toWellFormed().replace(UNSAFE, encodeURIComponent);
  const linksTo = (relations: readonly PageRelation[]): string => {
    let header = '';
    for (const relation of relations) {
      const token = page.token(relation);
      if (token) header += `${header && ', '}<${path}?${safe}${token}>; rel="${relation}"`;
    }
    return header;
  };
  const all = linksTo(['first', 'previous', 'next', 'last']);
  return all.length <= MAX_LINK_BYTES ? all : linksTo(['previous', 'next']);
}
