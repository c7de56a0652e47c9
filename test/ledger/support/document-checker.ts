import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { expectXmlDescribed } from '../../support/xml-schema.js';

export interface Answer {
  status: number;
  headers: Record<string, string>;
  text: string;
  /** Parsed, if it is JSON. */
  body: any;
}

/** HTTP's own headers, which OpenAPI leaves out. */
const TRANSPORT_HEADERS = /^(date|connection|keep-alive|content-(type|length)|transfer-encoding|vary)$/;

/** Turns OpenAPI 3.0 schemas into JSON Schema, and closes each object so that an undocumented field is a fault. */
function tighten(node: any): any {
  if (Array.isArray(node)) return node.map(tighten);
  if (typeof node !== 'object' || node === null) return node;
  const copy = Object.fromEntries(Object.entries(node).map(([key, value]) => [key, tighten(value)]));
  if (typeof copy.$ref === 'string') return { $ref: `document${copy.$ref}` };
  if (copy.type === 'object' && copy.properties) copy.additionalProperties ??= false;
  return copy;
}

/** Says how a response differs from what an OpenAPI document promises. */
export class DocumentChecker {
  private readonly ajv = new Ajv({ strict: false, allErrors: true });
  private readonly document: any;

  constructor(document: object) {
    this.document = tighten(document);
    (addFormats as any)(this.ajv);
    this.ajv.addSchema({ components: this.document.components }, 'document');
  }

  async faultsOf(method: string, path: string, answer: Answer): Promise<string[]> {
    const operation = this.operationOf(method.toLowerCase(), path);
    if (!operation) return ['the operation is not documented'];
    const response = this.resolve(operation.responses[answer.status]);
    if (!response) return [`the status ${answer.status} is not documented`];
    return [...this.headerFaults(response, answer), ...(await this.bodyFaults(response, answer))];
  }

  // OpenAPI 3.0 has no place for LOCK and UNLOCK but an extension.
  private operationOf(method: string, path: string) {
    const template = Object.keys(this.document.paths).find((each) =>
      new RegExp(`^${each.replace(/\{\w+\}/g, '[^/]+')}/?$`).test(path),
    );
    const item = this.document.paths[template ?? ''];
    return item?.[method] ?? item?.[`x-${method}`];
  }

  private headerFaults(response: any, { headers }: Answer): string[] {
    const documented = new Map<string, any>(
      Object.entries(response.headers ?? {}).map(([name, each]) => [name.toLowerCase(), this.resolve(each)]),
    );
    const faults = Object.keys(headers)
      .filter((name) => !documented.has(name) && !TRANSPORT_HEADERS.test(name))
      .map((name) => `the header ${name} is not documented`);
    for (const [name, { required, schema }] of documented) {
      const text = headers[name];
      if (text === undefined) {
        if (required) faults.push(`the header ${name} is missing`);
        continue;
      }
      const value = schema.type === 'string' || !/^(\d+|true|false)$/.test(text) ? text : JSON.parse(text);
      faults.push(...this.schemaFaults(schema, value, `the header ${name}`));
    }
    return faults;
  }

  private async bodyFaults(response: any, { status, headers, text, body }: Answer): Promise<string[]> {
    const type = headers['content-type']?.split(';')[0] ?? '';
    if (!response.content) return text ? ['a body is not documented'] : [];
    const content = response.content[type];
    if (!content) return [`the media type "${type}" is not documented`];
    if (type.endsWith('xml')) return this.xmlFaults(content.schema, text);
    if (type === 'text/csv') return this.schemaFaults(content.schema, text, 'the body');
    if (type.endsWith('ndjson')) {
      const lines = text.split('\n').filter(Boolean);
      return lines.flatMap((line) => this.schemaFaults(content.schema, JSON.parse(line), 'a line'));
    }
    const faults = this.schemaFaults(content.schema, body, 'the body');
    return status < 400 || faults.length ? faults : [...faults, ...this.reasonFaults(response, body)];
  }

  private xmlFaults(schema: object, text: string): Promise<string[]> {
    const inline = (node: object): object =>
      JSON.parse(JSON.stringify(node), (_key, value) => (value?.$ref ? inline(this.resolve(value)) : value));
    return expectXmlDescribed(text, inline(schema)).then(
      () => [],
      (error: Error) => [`the XML is not as described: ${error.message}`],
    );
  }

  private reasonFaults(response: any, body: any): string[] {
    const examples = Object.values<any>(response.content).flatMap((each) =>
      Object.values(each.examples ?? {}),
    );
    const known = examples.flatMap((example) => this.resolve(example).value.errors ?? []);
    return body.errors
      .filter(({ code, reason }: any) => !known.some((each) => each.code === code && each.reason === reason))
      .map(({ code, reason }: any) => `the error ${code} ${reason} has no example`);
  }

  private schemaFaults(schema: object, value: unknown, what: string): string[] {
    if (this.ajv.validate(schema, value)) return [];
    return this.ajv.errors!.map(
      (each) => `${what}${each.instancePath} ${each.message} ${JSON.stringify(each.params)}`,
    );
  }

  private resolve(node: any): any {
    const steps: string[] | undefined = node?.$ref?.split('/').slice(1);
    return steps ? steps.reduce((at, step) => at[step], this.document) : node;
  }
}
