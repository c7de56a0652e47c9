import { instanceToPlain, plainToClassFromExist, type ClassTransformOptions } from 'class-transformer';

// class-transformer does not export what its decorators recorded, and an import of its storage file gets an empty
// second copy in a bundled app. So these run its public functions on stand-ins, and watch what it reads and writes.

type Class = abstract new (...args: never[]) => unknown;

/** Stands for every property that has no decorator. */
const UNDECORATED = ' undecorated';

/** class-transformer asks `some` whether a property's groups are wanted. */
const EVERY_GROUP = Object.assign(['*'], { some: () => true });

/** Which of `names`, and of the exposed properties, class-transformer would write for an object like `sample`. */
function written(sample: object, names: Iterable<string>, options: ClassTransformOptions): Set<string> {
  const asked = new Set<string>();
  let current: string | undefined;
  // The values of a Map are read with `get`. A value that is the Map itself is circular, so no `@Transform` runs.
  const members: Record<string, unknown> = {
    constructor: (Object.getPrototypeOf(sample) as object).constructor,
    then: undefined,
    keys: () => names,
    get: (name: string) => asked.add((current = name)) && standIn,
  };
  const standIn: object = new Proxy(new Map(), {
    get(_, name: string) {
      if (Object.hasOwn(members, name)) return members[name];
      // A list keeps a discriminator from looking for its subtype. A `@Type` function may read any other field.
      return name === current ? [] : (Reflect.get(sample, name) as unknown);
    },
  });
  instanceToPlain(standIn, { ...options, enableCircularCheck: true });
  return asked;
}

/** Whether `@Exclude()` lets each property of `sample`'s class be sent. `null` if the class hides nothing. */
export function probeVisibility(sample: object): ((property: string) => boolean) | null {
  const decorated = written(sample, [], { ignoreDecorators: true, excludeExtraneousValues: true });
  const shown = written(sample, [...decorated, UNDECORATED], { groups: EVERY_GROUP });
  const showsUndecorated = shown.has(UNDECORATED);
  if (showsUndecorated && [...decorated].every((name) => shown.has(name))) return null;
  return (property) => (decorated.has(property) ? shown.has(property) : showsUndecorated);
}

class WithoutAccessors {}

/** An instance that class-transformer fills. It skips a property that holds a function, and its `@Transform`. */
function instanceStandIn(type: Class, read: (name: string) => unknown, filled: object = {}): object {
  let isTypeKnown = false;
  return new Proxy(filled, {
    get(_, name: string) {
      if (name !== 'constructor') return read(name);
      // It is asked first for the class, and then for accessors to skip, which a stand-in does not have.
      return isTypeKnown ? WithoutAccessors : ((isTypeKnown = true), type);
    },
  });
}

const SKIPPED = (): void => undefined;

/** The key in a request of each property that has `@Expose()`. */
export function probeRequestKeys(type: Class): Map<string, string> {
  const reads: string[] = [];
  const instance = instanceStandIn(type, (name) => reads.push(name) && SKIPPED);
  plainToClassFromExist(instance, {}, { groups: EVERY_GROUP });
  // Each is read twice: by its key, and then by its own name.
  return new Map(reads.flatMap((name, index) => (index % 2 ? [[name, reads[index - 1] as string]] : [])));
}

export interface NestedType {
  /** What `@Type` makes of the object: a DTO, `Date`, `Number` and so on. */
  readonly type: unknown;
  /** The field that picks among subtypes. */
  readonly discriminator: string | undefined;
}

/** What a property becomes when the request has an object with these `fields` under `key`. */
export function probeNestedType(owner: Class, property: string, key: string, fields: object): NestedType {
  let discriminator: string | undefined;
  const nested = new Proxy(
    { ...fields },
    { has: (target, name: string) => Reflect.has(target, (discriminator = name)) },
  );
  // Once the owner's keys are listed, the empty prefix leaves the nested class none, so nothing of it is transformed.
  const excludePrefixes: string[] = [];
  const filled: Record<string, unknown> = {};
  const read = (name: string): unknown => {
    excludePrefixes[0] = '';
    return name === property || name === key ? undefined : SKIPPED;
  };
  try {
    const options = { groups: EVERY_GROUP, excludePrefixes };
    plainToClassFromExist(instanceStandIn(owner, read, filled), { [key]: nested }, options);
  } catch {
    // The property's own `@Transform` refused the stand-in. Its other decorators then have to tell its type.
  }
  const made = filled[property];
  const value: unknown = Array.isArray(made) ? made[0] : made;
  const type = value === undefined || value === null ? undefined : value.constructor;
  return { type: type === Object || type === Map ? undefined : type, discriminator };
}
