// Prints the edits of compare_bots.py as wikibase-edit would send them. It opens no connection.

import { readFileSync } from 'node:fs'
import { editEntity } from '../node_modules/wikibase-edit/dist/src/lib/entity/edit.js'

const before = JSON.parse(readFileSync(0, 'utf8'))
const birth = before.Q1.claims.P569[0].id
const properties = { P31: 'wikibase-item', P569: 'time', P854: 'url', P1810: 'string', P2048: 'quantity' }
const request = async edit => (await editEntity(edit, properties, 'https://www.wikidata.org', {})).data

console.log(JSON.stringify({
  new: await request({
    create: true,
    labels: { en: 'Bea' },
    aliases: { en: 'B' },
    claims: {
      P31: { value: 'Q5', references: [{ P854: 'https://example.org/' }] },
      P569: { value: '1900-01-02', qualifiers: { P1810: 'b' } },
      P2048: 2,
    },
  }),
  replace: await request({ id: 'Q1', claims: { P569: { id: birth, value: '1901-01-01' } } }),
  second: await request({ id: 'Q1', claims: { P569: '1901-01-01' } }),
  remove: await request({ id: 'Q1', claims: { P569: { id: birth, remove: true } } }),
  unlabel: await request({ id: 'Q1', labels: { en: null } }),
}))
