import type { Exchange } from './exchange.ts';

/** The SDKs insist on a key. This one stands in for none, and is kept off the wire. */
export const NO_KEY = 'no-key-is-set';

/** An SDK's constructor reads keys, addresses and headers from the environment, which must not reach another server. */
export function withoutEnvironment<Client>(construct: () => Client): Client {
  const { env } = process;
  process.env = {};
  try {
    return construct();
  } finally {
    process.env = env;
  }
}

/** Sends an SDK's request through the exchange. */
export function fetchFor(exchange: Exchange): typeof fetch {
  return async (url, init) => {
    const headers = Object.fromEntries([...new Headers(init?.headers)].filter(([, value]) => !value.endsWith(NO_KEY)));
    const packets = (await exchange.post(String(url), headers, String(init?.body)))[Symbol.asyncIterator]();
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const { done, value } = await packets.next();
      if (done) controller.close();
      else controller.enqueue(value);
    };
    const cancel = async (): Promise<void> => void (await packets.return?.());
    // Reading ahead would let a lost connection discard bytes that had arrived.
    const body = new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
    return new Response(body, { headers: { 'content-type': 'text/event-stream' } });
  };
}
