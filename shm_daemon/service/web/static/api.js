// Calls to the daemon. Addresses are relative, so the page also works behind a proxy's prefix.

async function call(path, options) {
  // A page that was opened with a password in its address may not pass that on to fetch.
  const address = new URL(path, location.origin + location.pathname);
  const response = await fetch(address, { signal: AbortSignal.timeout(10_000), ...options });
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

export const get = (path, query = {}) => call(`${path}?${new URLSearchParams(query)}`);

export const post = (path, body, token) =>
  call(path, { method: "POST", body: JSON.stringify(body), headers: { Authorization: `Bearer ${token}` } });
