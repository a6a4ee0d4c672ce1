// SAP CAP on SQLite in memory. Prints its port.
process.env.CDS_CONFIG = JSON.stringify({
  requires: {
    db: { kind: 'sqlite', impl: '@cap-js/sqlite', credentials: { url: ':memory:' } },
    auth: 'dummy',
  },
});
const cds = require('@sap/cds');
const express = require('express');

async function main() {
  const model = await cds.load(`${__dirname}/shop.cds`);
  cds.model = cds.compile.for.nodejs(model);
  await cds.deploy(model).to(await cds.connect.to('db'));
  const app = express();
  const shop = await cds.serve('shop.Shop').from(cds.model).in(app);
  let lastId = 0;
  // CAP makes up UUIDs by itself, but no integers.
  shop.prepend(() =>
    shop.before('CREATE', ['customers', 'orders'], ({ data }) => {
      data.id = ++lastId;
      for (const part of [data.items ?? [], data.shipping ?? []].flat()) part.orderId = data.id;
    }),
  );
  const server = app.listen(0, '127.0.0.1', () => console.log(`port ${server.address().port}`));
}

main();
