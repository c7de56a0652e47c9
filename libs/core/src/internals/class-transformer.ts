import { Exclude, Expose, Type } from 'class-transformer';
import { SetupError } from '../errors/setup.error.js';
import {
  probeNestedType,
  probeRequestKeys,
  probeVisibility,
  type NestedType,
} from './class-transformer-probes.js';

type Class = abstract new (...args: never[]) => unknown;

/** Runs the probes on a class whose decorators are known. */
function probesWork(): boolean {
  class Base {}
  class Subtype extends Base {}
  class Known {}
  const discriminator = { property: 'kind', subTypes: [{ name: 'sub', value: Subtype }] };
  Exclude()(Known.prototype, 'hidden');
  Expose({ name: 'key', groups: ['group'] })(Known.prototype, 'nested');
  Type(() => Base, { discriminator })(Known.prototype, 'nested');
  const shows = probeVisibility(new Known());
  const nested = probeNestedType(Known, 'nested', 'key', { kind: 'sub' });
  return (
    shows?.('hidden') === false &&
    shows('nested') &&
    shows('other') &&
    probeRequestKeys(Known).get('nested') === 'key' &&
    nested.type === Subtype &&
    nested.discriminator === 'kind'
  );
}

let isChecked = false;

function checkProbes(): void {
  let cause = '';
  try {
    if ((isChecked ||= probesWork())) return;
  } catch (error) {
    cause = ` (${String(error)})`;
  }
  throw new SetupError(
    'class-transformer',
    `this version does not show what @Exclude(), @Expose() and @Type() declare${cause}.`,
    'Install class-transformer 0.5.1.',
  );
}

const visibilities = new WeakMap<object, ReturnType<typeof probeVisibility>>();
const requestKeys = new WeakMap<object, ReadonlyMap<string, string>>();

/** Whether `@Exclude()` lets a property of this object be sent. `null` if its class hides nothing. */
export function visibilityOf(instance: object): ((property: string) => boolean) | null {
  const type: unknown = (Object.getPrototypeOf(instance) as object | null)?.constructor;
  if (typeof type !== 'function') return null;
  let shows = visibilities.get(type);
  if (shows === undefined) {
    checkProbes();
    visibilities.set(type, (shows = probeVisibility(instance)));
  }
  return shows;
}

/** The name under which a request sends a DTO's property, which `@Expose({ name })` can change. */
export function requestKeyOf(dto: Class, property: string): string {
  let keys = requestKeys.get(dto);
  if (!keys) {
    checkProbes();
    requestKeys.set(dto, (keys = probeRequestKeys(dto)));
  }
  return keys.get(property) ?? property;
}

/** What `@Type` declares for a DTO's property. `fields` may hold the value of its discriminator. */
export function nestedTypeOf(dto: Class, property: string, fields: object = {}): NestedType {
  return probeNestedType(dto, property, requestKeyOf(dto, property), fields);
}
