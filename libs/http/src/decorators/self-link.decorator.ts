import { guardiaDecorator } from './guardia-decorator.js';

export const SELF_LINK = 'nestjs-guardia:self-link';

export interface SelfLinkOptions<Entity> {
  /** Default: the entity's `entity_type` in lower case. */
  readonly rel?: string;
  /** Default: the request's path, and on a 201 that path followed by the `entity_id`. */
  readonly path?: (entity: Entity) => string;
}

/** Gives a single entity a `Link` to itself, and a 201 its `Location`. */
export function SelfLink<Entity>(options: SelfLinkOptions<Entity> = {}): MethodDecorator & ClassDecorator {
  return guardiaDecorator(SELF_LINK, options);
}
