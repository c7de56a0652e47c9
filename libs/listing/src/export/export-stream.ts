import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RowWriter } from './export-format.js';

// One write a row would cost more than the rows do.
const CHUNK_LENGTH = 32 * 1024;

/** The text of an export. It reads rows only as fast as its own reader takes the text. */
export class ExportStream extends Readable {
  private readonly rows: AsyncIterator<unknown>;
  private wanted = false;
  private pumping = false;
  private flushTimer: NodeJS.Immediate | undefined;

  constructor(
    rows: AsyncIterable<unknown>,
    private readonly writer: RowWriter,
  ) {
    super();
    this.rows = rows[Symbol.asyncIterator]();
  }

  override _read(): void {
    this.wanted = true;
    if (!this.pumping)
      this.pump().catch((error: Error) => this.destroy(error ?? new Error('The export failed.')));
  }

  private async pump(): Promise<void> {
    this.pumping = true;
    while (this.wanted && !this.destroyed) {
      const { done, value } = await this.rows.next();
      if (done) {
        this.flush();
        this.push(null);
        return;
      }
      const pendingLength = this.writer.add(value);
      // The timer fires only when the source has to wait, so a slow source's rows still leave at once.
      this.flushTimer ??= setImmediate(() => this.flush());
      // A source that never waits would keep other requests from their turn.
      if (pendingLength >= CHUNK_LENGTH) await nextTurn();
    }
    this.pumping = false;
  }

  private flush(): void {
    const chunk = this.writer.take();
    clearImmediate(this.flushTimer);
    this.flushTimer = undefined;
    if (!chunk || this.destroyed) return;
    this.wanted = false;
    if (this.push(chunk)) this.wanted = true;
  }
}
