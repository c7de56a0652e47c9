const comparable = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** Finds where resources live, from a request's path and its route's pattern. */
export class ResourcePaths {
  private readonly segments: string[];
  private readonly pattern: string[];

  constructor(path: string, routePath: string) {
    [this.segments, this.pattern] = [path.split('/').filter(Boolean), routePath.split('/').filter(Boolean)];
  }

  /** The path up to the route's segment that is called `plural`: `/ledgers/7/entries` in `/ledgers/7/entries/offset`. */
  named(plural: string): string | undefined {
    const index = this.pattern.findLastIndex((segment) => comparable(segment) === comparable(plural));
    return index === -1 ? undefined : this.upTo(index + 1);
  }

  whole(): string {
    return this.upTo(this.segments.length);
  }

  private upTo(length: number): string {
    return this.segments
      .slice(0, length)
      .map((segment) => `/${segment}`)
      .join('');
  }
}
