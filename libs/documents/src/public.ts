export type { LockTarget } from './locks/lock-record.js';
export { Lockable } from './locks/lockable.decorator.js';
export type { LockingOptions } from './locks/locks.feature.js';
export { Xml, type XmlOptions } from './xml/xml.decorator.js';
