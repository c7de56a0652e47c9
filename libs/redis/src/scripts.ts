import { createHash } from 'node:crypto';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

function script(source: string): Script {
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

/** A plain GET could be answered from a replica or from the client's cache; a script runs on the primary. */
export const READ = script(`return redis.call('GET', KEYS[1])`);

/** `SET NX GET` for servers before Redis 7. Arguments: value, lifetime. */
export const INSERT = script(`
local present = redis.call('GET', KEYS[1])
if not present then redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) end
return present`);

/** Arguments: expected head, value, lifetime. A command that the client sent again finds its own value. */
export const REPLACE = script(`
if redis.call('GETRANGE', KEYS[1], 0, #ARGV[1] - 1) == ARGV[1] then
  redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
  return 1
end
return redis.call('GET', KEYS[1]) == ARGV[2] and 1 or 0`);

/** Argument: expected head. */
export const REMOVE = script(`
if redis.call('GETRANGE', KEYS[1], 0, #ARGV[1] - 1) == ARGV[1] then return redis.call('DEL', KEYS[1]) end
return 0`);

export const MEMORY_INFO = script(`return redis.call('INFO', 'memory')`);
