import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { NodeAdapter } from '@nestjs/platform-node';

export const ADAPTERS = ['express', 'fastify', 'node'] as const;
export type Adapter = (typeof ADAPTERS)[number];

export function createAdapter(adapter: Adapter) {
  return new { express: ExpressAdapter, fastify: FastifyAdapter, node: NodeAdapter }[adapter]();
}
