// Calls to the daemon. Addresses are relative, so the page also works behind a proxy's prefix.

const READ_SECONDS = 10;
const WRITE_SECONDS = 60;

export class NoAnswer extends Error {}

async function call(path, seconds, options) {
  // A page that was opened with a password in its address may not pass that on to fetch.
  const address = new URL(path, location.origin + location.pathname);
  let response, body;
  try {
    response = await fetch(address, { signal: AbortSignal.timeout(1000 * seconds), ...options });
    body = await response.json();
  } catch {
    throw response?.status === 500
      ? new Error("The daemon failed to answer this. Its log says why.")
      : new NoAnswer("The daemon does not answer.");
  }
  if (!response.ok) throw Object.assign(new Error(body.error), { status: response.status });
  return Object.assign(body, { received: Date.now() });
}

export const get = (path, query = {}, seconds = READ_SECONDS) => call(`${path}?${new URLSearchParams(query)}`, seconds);

// Without a token, the browser sends the password that it asked for, if reading needed one.
export function post(path, body, token) {
  const headers = { "X-Shm-Page": "1", ...(token && { Authorization: `Bearer ${token}` }) };
  return call(path, WRITE_SECONDS, { method: "POST", body: JSON.stringify(body), headers });
}
