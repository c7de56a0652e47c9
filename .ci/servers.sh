# Runs MySQL 8.4 and PostgreSQL 18 on loopback, unless a setting names a server. `.ci/run` reads this file.

servers_folder=
server_pids=()

# Prints the version of the server at a URL, and fails if none answers.
version_at() {
  node --input-type=module --eval "
    const url = process.argv[1];
    if (url.startsWith('postgres')) {
      const client = new (await import('pg')).default.Client({ connectionString: url, connectionTimeoutMillis: 5000 });
      await client.connect();
      console.log((await client.query('SHOW server_version')).rows[0].server_version);
      await client.end();
    } else {
      const connection = await (await import('mysql2/promise')).createConnection(url);
      console.log((await connection.query('SELECT VERSION() AS version'))[0][0].version);
      await connection.end();
    }" "$1"
}

# Fails unless the server that SETTING names has a version that matches PATTERN.
require_server() {
  local setting="$1" name="$2" pattern="$3" version
  version="$(version_at "${!setting}")" || true
  [[ "$version" == $pattern ]] || fail "The suites run on $name, but found ${version:-no server}. Set $setting."
}

free_port() {
  node --eval "
    const probe = require('node:net').createServer().listen(0, '127.0.0.1', () => {
      console.log(String(probe.address().port));
      probe.close();
    });"
}

new_password() {
  node --print "require('node:crypto').randomBytes(16).toString('hex')"
}

# Replaces the shell with a server's program. PostgreSQL refuses to run as root, so root runs both servers as `nobody`.
exec_as_server_user() {
  cd "$servers_folder/data"
  [ "$(id -u)" != 0 ] || exec setpriv --reuid="$(id -u nobody)" --regid="$(id -g nobody)" --clear-groups "$@"
  exec "$@"
}

# Runs a program to its end, and shows its output only if it fails.
prepare_server() {
  local output
  output="$(exec_as_server_user "$@" 2>&1)" || fail "$output"
}

# Writes a file that only the servers' user can read.
write_secret() {
  (umask 077 && echo "$2" >"$1")
  [ "$(id -u)" != 0 ] || chown nobody "$1"
}

# Starts a program in the background, and waits until it answers at URL.
start_server() {
  local url="$1" log="$servers_folder/${2##*/}.log" deadline=$((SECONDS + 120))
  exec_as_server_user "${@:2}" >"$log" 2>&1 &
  server_pids+=($!)
  until version_at "$url" &>/dev/null; do
    kill -0 "${server_pids[-1]}" 2>/dev/null && [ $SECONDS -lt $deadline ] ||
      fail "${2##*/} did not start:"$'\n'"$(tail -n 20 "$log")"
    sleep 0.5
  done
}

start_mysql_8() {
  local home="$servers_folder/mysql" data="$servers_folder/data" port password
  local mysqld=("$home/bin/mysqld" --no-defaults --basedir="$home" --datadir="$data/mysql")
  # conda-forge's build would default to utf8mb3, unlike Oracle's.
  mysqld+=(--character-set-server=utf8mb4 --collation-server=utf8mb4_0900_ai_ci)
  port="$(free_port)" password="$(new_password)"
  prepare_server "${mysqld[@]}" --initialize-insecure
  # The default plugin needs TLS or the server's public key, and a test's URL carries neither.
  write_secret "$data/init.sql" "ALTER USER root@localhost IDENTIFIED WITH mysql_native_password BY '$password';
    CREATE DATABASE test;"
  TEST_MYSQL_8_URL="mysql://root:$password@127.0.0.1:$port/test"
  start_server "$TEST_MYSQL_8_URL" "${mysqld[@]}" --init-file="$data/init.sql" --mysql-native-password=ON \
    --bind-address=127.0.0.1 --port="$port" --socket=mysql.sock --mysqlx=OFF --max-connections=300 \
    --sync-binlog=0 --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=OFF
}

start_postgres_18() {
  local programs="$servers_folder/postgres/bin" data="$servers_folder/data" port password
  port="$(free_port)" password="$(new_password)"
  write_secret "$data/password" "$password"
  prepare_server "$programs/initdb" -D "$data/postgres" --no-sync --encoding=UTF8 --locale=C.UTF-8 \
    --username=postgres --auth=scram-sha-256 --pwfile="$data/password"
  TEST_POSTGRES_18_URL="postgres://postgres:$password@127.0.0.1:$port/postgres"
  start_server "$TEST_POSTGRES_18_URL" "$programs/postgres" -D "$data/postgres" -p "$port" \
    -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off -c max_connections=300
}

# Comes before the tests, so that a run which cannot get a server fails early.
install_servers() {
  # Root's own TMPDIR may be closed to `nobody`.
  [ "$(id -u)" != 0 ] || local -x TMPDIR=/tmp
  servers_folder="$(mktemp -d)"
  chmod 711 "$servers_folder"
  mkdir -m 700 "$servers_folder/data"
  [ "$(id -u)" != 0 ] || chown nobody "$servers_folder/data"
  if [ -n "${TEST_MYSQL_8_URL:-}" ]; then
    require_server TEST_MYSQL_8_URL 'MySQL 8.4' '8.4.*'
  else
    (umask 022 && install_from_conda_forge "$servers_folder/mysql" mysql-server=8.4 'set TEST_MYSQL_8_URL')
  fi
  if [ -n "${TEST_POSTGRES_18_URL:-}" ]; then
    require_server TEST_POSTGRES_18_URL 'PostgreSQL 18' '18.*'
  else
    (umask 022 && install_from_conda_forge "$servers_folder/postgres" postgresql=18 'set TEST_POSTGRES_18_URL')
  fi
}

# Sets TEST_MYSQL_8_URL and TEST_POSTGRES_18_URL.
start_servers() {
  [ -n "${TEST_MYSQL_8_URL:-}" ] || start_mysql_8
  [ -n "${TEST_POSTGRES_18_URL:-}" ] || start_postgres_18
}

# Both servers take SIGQUIT as the order to stop without waiting for their clients.
stop_servers() {
  local pid
  for pid in "${server_pids[@]}"; do
    # A server that is still starting may miss the first signal.
    while kill -QUIT "$pid" 2>/dev/null; do sleep 0.5; done
  done
  [ -z "$servers_folder" ] || rm -rf "$servers_folder"
}
