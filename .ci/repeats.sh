# What `.ci/run` repeats on other versions. Each list names what is left out, so that a new suite is repeated too.

# Runs Jest on all suites but those whose path matches one of the patterns. Other arguments follow `--`.
test_all_but() {
  local flags=()
  while [ $# -gt 0 ] && [ "$1" != -- ]; do
    flags+=("--testPathIgnorePatterns=$1")
    shift
  done
  node scripts/test.js --ci "${flags[@]}" "${@:2}"
}

# Node's version changes HTTP, streams, timers, the async context and the loading of modules.
repeat_on_node() {
  local left_out=(
    # The work is done by the compiler, npm or a browser.
    '/test/docs/' '/test/packaging/(declarations|installs|lock-file|public-api)' '/browser\.spec'
    '/test/(client/generated-client|lists/checked-names|ledger/(openapi|swagger-plugin))'
    # The subject is the SQL, or what outlives a process.
    '/test/lists/typeorm/(?!iterate|users)' '/test/entities/(?!history|time-zones|values)'
    '/test/faults/(crash-steps|events/|sample)'
    # The sample's routes use what the other suites test.
    '/test/ledger/(bad-input|callers|entries|ledgers|lists)'
  )
  PATH="$1:$PATH" test_all_but "${left_out[@]}"
}

# The suites that import TypeORM, directly or not. The sample, and the programs that tests start, use the installed
# version, and the generated handlers run on both already.
repeat_on_oldest_typeorm() {
  TEST_TYPEORM=0.3 test_all_but '/apps/\w+/src/' '/test/(faults|ledger)/' -- \
    --findRelatedTests libs/typeorm/src/index.ts test/support/databases.ts
}

# The suites that make a database. Of the sample's, those of its migrations and its connections.
repeat_on_postgres() {
  TEST_POSTGRES_URL="$1" TEST_DATABASE=postgres \
    test_all_but '/test/faults/' '/test/ledger/(?!database|first-release)' '/test/idempotency/sqlite-' -- \
    --findRelatedTests test/support/databases.ts
}

# The suites whose SQL can differ: lists, entities, the store, transactions and the outbox. One pass takes both servers,
# so each file is loaded once.
repeat_on_newer_servers() {
  local left_out=(
    # The campaigns, and the sample, which runs on PostgreSQL alone.
    '/test/(faults|ledger)/'
    # The subject is HTTP, a broker or another package, and the SQL is that of the other suites.
    '/test/(events|http|neighbours)/' '/test/outbox/(brokers|webhooks)'
    '/test/idempotency/(answer-|hosts|leases|mistakes|optional-key|pipes|requests|responses|uploads)'
    # They use SQLite alone.
    '/test/idempotency/sqlite-' '/test/lists/typeorm/advance'
  )
  TEST_MYSQL_URL="$1" TEST_POSTGRES_URL="$2" TEST_DATABASE=mysql,postgres \
    test_all_but "${left_out[@]}" -- --findRelatedTests test/support/databases.ts
}
