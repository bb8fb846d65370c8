// Requests to the server. Their URLs are relative, so the page also works behind a proxy.

async function request(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error("the server does not answer");
  }
  if (!response.ok) throw new Error((await response.text()).trim() || response.statusText);
  return response;
}

export async function get(view, parameters = {}, signal = undefined) {
  return (await request(`api/${view}?${new URLSearchParams(parameters)}`, { signal })).json();
}

export function postQuery(url, query, accept, signal) {
  const headers = { "Content-Type": "application/sparql-query", Accept: accept };
  return request(url, { method: "POST", headers, body: query, signal });
}
