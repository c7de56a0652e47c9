import { ApolloDriver } from '@nestjs/apollo';
import { Controller, NotFoundException } from '@nestjs/common';
import { Args, Field, GraphQLModule, InputType, Int, Mutation, Query, Resolver } from '@nestjs/graphql';
import { Min } from 'class-validator';
import { defineErrors, requestContext } from 'nestjs-guardia';
import { ADAPTERS, startApp, useApp, type TestApp } from '../support/app.js';
import { ids, PaymentRoutes, withSecret } from './support/payments.js';

const Errors = defineErrors({ NO_FUNDS: { status: 402, message: 'The balance is too low.' } });

@InputType()
class PaymentInput {
  @Field(() => Int) @Min(1) amount!: number;
}

@Resolver()
class PaymentsResolver {
  @Query(() => String)
  traceId() {
    return requestContext()?.traceId;
  }

  @Query(() => String, { nullable: true })
  fail(@Args('how') how: string) {
    throw (
      { nest: new NotFoundException('No such payment.'), declared: Errors.NO_FUNDS() }[how] ?? new Error(how)
    );
  }

  @Mutation(() => Int)
  pay(@Args('input') input: PaymentInput) {
    return input.amount;
  }
}

@Controller('payments')
class PaymentsController extends PaymentRoutes {}

const graphql = () => ({
  imports: [
    GraphQLModule.forRoot({
      driver: ApolloDriver,
      autoSchemaFile: true,
      includeStacktraceInErrorResponses: false,
    }),
  ],
  providers: [PaymentsResolver],
});

const ask = ({ http }: TestApp, query: string) => http.post('/graphql').send({ query });

describe.each(ADAPTERS)('@nestjs/graphql on %s', (adapter) => {
  let plain: TestApp;
  beforeAll(async () => void (plain = await startApp(adapter, { ...graphql(), guardia: false })));
  afterAll(() => plain.close());
  const app = useApp(adapter, { ...graphql(), controllers: [PaymentsController], guardia: withSecret });

  it.each([
    ['a result, with no validation added', 'mutation { pay(input: { amount: 0 }) }', '{"data":{"pay":0}}'],
    ["one of Nest's exceptions", '{ fail(how: "nest") }', 'No such payment.'],
    ['a declared error', '{ fail(how: "declared") }', 'The balance is too low.'],
    ['any other error', '{ fail(how: "broken") }', 'broken'],
    ['a query that does not fit the schema', '{ nothing }', 'GRAPHQL_VALIDATION_FAILED'],
  ])('gives %s as an app without the module does', async (_case, query, part) => {
    const [ours, theirs] = [await ask(app, query), await ask(plain, query)];
    expect([ours.status, ours.type, ours.text]).toEqual([theirs.status, theirs.type, theirs.text]);
    expect(ours.text).toContain(part);
  });

  it("lets a resolver read the response's trace id", async () => {
    const { body, headers } = await ask(app, '{ traceId }').accept('application/graphql-response+json');
    expect(body).toEqual({ data: { traceId: headers['x-grd-trace-id'] } });
  });

  it('serves the REST routes beside it', async () => {
    expect(ids(await app.http.get('/payments'))).toEqual([1, 2]);
  });
});
