// oidc-provider as a peer: private_key_jwt, a Postgres adapter and one process for each core.
import cluster from "node:cluster";
import { generateKeyPairSync } from "node:crypto";
import pg from "pg";

const config = JSON.parse(process.env.PEER_CONFIG);
const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, idleTimeoutMillis: 0 });

// Named statements are prepared once for each connection.
const SAVE = {
  name: "save",
  text: `INSERT INTO payloads VALUES ($1, $2, $3, now() + $4 * interval '1 second')
         ON CONFLICT (model, id) DO UPDATE SET payload = $3, expires_at = excluded.expires_at`,
};
const FIND = {
  name: "find",
  text: "SELECT payload FROM payloads WHERE model = $1 AND id = $2 AND expires_at > now()",
};

class PostgresAdapter {
  constructor(model) {
    this.model = model;
  }

  async upsert(id, payload, expiresIn) {
    await pool.query({ ...SAVE, values: [this.model, id, payload, expiresIn] });
  }

  async find(id) {
    const { rows } = await pool.query({ ...FIND, values: [this.model, id] });
    return rows[0]?.payload;
  }
}

async function startWorkers() {
  await pool.query(`CREATE TABLE IF NOT EXISTS payloads (
    model text, id text, payload jsonb NOT NULL, expires_at timestamptz, PRIMARY KEY (model, id))`);
  await pool.end();
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const SIGNING_KEY = JSON.stringify(privateKey.export({ format: "jwk" }));
  for (let n = 0; n < config.workers; n += 1) cluster.fork({ SIGNING_KEY });
}

async function serve() {
  const { default: Provider } = await import("oidc-provider"); // The primary stays small.
  const client = {
    grant_types: ["client_credentials"],
    response_types: [],
    redirect_uris: [],
    scope: config.scope,
  };
  new Provider(`http://127.0.0.1:${config.port}`, {
    adapter: PostgresAdapter,
    clients: [
      {
        ...client,
        client_id: config.client_id,
        token_endpoint_auth_method: "private_key_jwt",
        jwks: config.jwks,
      },
      { ...client, client_id: config.introspector, client_secret: config.secret },
    ],
    enabledJWA: { clientAuthSigningAlgValues: ["RS384"] },
    features: {
      clientCredentials: { enabled: true },
      devInteractions: { enabled: false },
      introspection: { enabled: true, allowedPolicy: () => true },
    },
    jwks: { keys: [JSON.parse(process.env.SIGNING_KEY)] },
    routes: { introspection: "/introspect" },
    scopes: [config.scope],
    ttl: { ClientCredentials: 300 },
  }).listen(config.port, "127.0.0.1");
}

await (cluster.isPrimary ? startWorkers() : serve());
