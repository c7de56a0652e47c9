import { randomUUID } from 'node:crypto';
import multipart from '@fastify/multipart';
import {
  Body,
  Controller,
  MaxFileSizeValidator,
  ParseFilePipe,
  Post,
  Req,
  UploadedFile,
  UseInterceptors,
} from '@nestjs/common';
import { FileInterceptor as ExpressFile } from '@nestjs/platform-express';
import { FileInterceptor as FastifyFile } from '@nestjs/platform-fastify';
import { FileInterceptor as NodeFile } from '@nestjs/platform-node';
import { Idempotent } from 'nestjs-guardia';
import { ADAPTERS, useApp, withApp, type Adapter, type TestApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { expectConflict, expectReplay, PaymentDto, work } from './support/payments.js';

const limits = { fileSize: 2_000_000 };
const receipt = (amount: number, file: Buffer) => ({ id: ++work.payments, amount, bytes: file.length });

function intercepted(adapter: Adapter) {
  const FileInterceptor = { express: ExpressFile, fastify: FastifyFile, node: NodeFile }[adapter];

  @Controller()
  class ReceiptsController {
    @Post('receipts')
    @Idempotent()
    @UseInterceptors(FileInterceptor('file', { limits }))
    upload(@Body() { amount }: PaymentDto, @UploadedFile() file: any) {
      return receipt(amount, file.buffer);
    }

    @Post('small')
    @UseInterceptors(FileInterceptor('file'))
    small(
      @UploadedFile(new ParseFilePipe({ validators: [new MaxFileSizeValidator({ maxSize: 5 })] })) file: any,
    ) {
      return { bytes: file.size };
    }
  }

  return { controllers: [ReceiptsController] };
}

@Controller()
class StreamingController {
  @Post('receipts')
  @Idempotent()
  async upload(@Req() request: any) {
    const part = await request.file();
    return receipt(Number(part.fields.amount.value), await part.toBuffer());
  }
}

@Controller()
class AttachedController {
  @Post('receipts')
  @Idempotent()
  upload(@Body() body: any) {
    return receipt(Number(body.amount), body.file);
  }
}

const upload = ({ http }: TestApp, file: Buffer, key = randomUUID(), amount = '5') =>
  http.post('/receipts').set('Idempotency-Key', key).field('amount', amount).attach('file', file, 'a.bin');

const onFastify = (controller: any, options = {}) => ({
  controllers: [controller],
  configure: (nest: any) => nest.register(multipart, { limits, ...options }),
});

describe.each([
  ["Express's FileInterceptor", 'express', intercepted('express')],
  ["Fastify's FileInterceptor", 'fastify', intercepted('fastify')],
  ["NodeAdapter's FileInterceptor", 'node', intercepted('node')],
  ['@fastify/multipart', 'fastify', onFastify(StreamingController)],
  [
    '@fastify/multipart with attachFieldsToBody',
    'fastify',
    onFastify(AttachedController, { attachFieldsToBody: 'keyValues' }),
  ],
] as const)('an upload through %s', (_reader, adapter, setup) => {
  const app = useApp(adapter, setup as any);

  it('may be larger than a JSON body, and is taken once under a key', async () => {
    const [file, key] = [Buffer.alloc(1_500_000), randomUUID()];
    const first = await upload(app, file, key);
    expect(first.body).toEqual({ data: { id: 1, amount: 5, bytes: file.length } });
    expectReplay(await upload(app, file, key), first);
    expectConflict(await upload(app, file.subarray(1), key));
  });

  it("is a 413 past the reader's own limit, which leaves the key free", async () => {
    const key = randomUUID();
    const refused = await upload(app, Buffer.alloc(limits.fileSize + 1), key);
    expectError(refused, 'ERR413_PAYLOAD_TOO_LARGE', 'PAYLOAD_TOO_LARGE');
    expect((await upload(app, Buffer.alloc(1), key)).body.data.id).toBe(1);
  });
});

it.each(ADAPTERS)("checks an upload's fields by their DTO, and its file by ParseFilePipe, on %s", (adapter) =>
  withApp(adapter, intercepted(adapter), async (app) => {
    const invalid = (response: any) =>
      expectError(response, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT');
    const small = (name: string, size: number) =>
      app.http.post('/small').attach(name, Buffer.alloc(size), 'a.bin');
    expect(invalid(await upload(app, Buffer.alloc(1), randomUUID(), '0')).field).toBe('amount');
    expect(invalid(await small('file', 9)).message).toMatch(/size/);
    expect(invalid(await small('other', 1)).message).toMatch(/Unexpected.*field/i);
    expect((await small('file', 1)).body).toEqual({ data: { bytes: 1 } });
  }),
);
