import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { BodyErrors } from '#http';

const IN_MEMORY_BYTES = 256 * 1024;

/** A file that only this process can reach, and that a crash does not leave behind. */
async function namelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `guardia-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}

/** Reads a stream to its end, and gives another with the same bytes. All but a short one wait on disk. */
export async function spool(source: Readable, maxBytes: number): Promise<Readable> {
  const chunks: Buffer[] = [];
  let file: FileHandle | undefined;
  let size = 0;
  try {
    for await (const chunk of source as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) throw BodyErrors.PAYLOAD_TOO_LARGE({ limit: maxBytes });
      chunks.push(chunk);
      if (size <= IN_MEMORY_BYTES) continue;
      file ??= await namelessFile();
      await file.appendFile(Buffer.concat(chunks.splice(0)));
    }
  } catch (error) {
    await file?.close();
    throw error;
  }
  return file?.createReadStream({ start: 0 }) ?? Readable.from(chunks);
}
