const PARAMETER = /\{?\*([\w$]*)\}?|:([\w$]+)/g;

/** A route's pattern without what a release or another adapter may change while the path stays the same. */
export interface RouteShape {
  /** `/ledgers/:/entries` for `/ledgers/:id/entries/`. */
  readonly pattern: string;
  readonly parameterNames: readonly string[];
}

// One entry for each route of the app.
const shapes = new Map<string, RouteShape>();

export function shapeOf(routePath: string): RouteShape {
  let shape = shapes.get(routePath);
  if (shape) return shape;
  const parameterNames: string[] = [];
  const pattern = routePath
    .replace(/(?<=.)\/$/, '')
    .replace(PARAMETER, (_, wildcard?: string, name?: string) => {
      parameterNames.push(name ?? (wildcard || '*'));
      return name ? ':' : '*';
    });
  shapes.set(routePath, (shape = { pattern, parameterNames }));
  return shape;
}
