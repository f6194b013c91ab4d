// Requests to the station. The token goes in a header, never a cookie, so no other page can use it.

const TOKEN_KEY = "chargefleet-token";

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

export const get = (path, patienceS) => request(path, { method: "GET" }, patienceS);

export async function post(path, body = {}, patienceS = 8) {
  const response = await request(path, { method: "POST", body: JSON.stringify(body) }, patienceS);
  return response.json();
}

async function request(path, options, patienceS) {
  const headers = { "Content-Type": "application/json" };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`;
  const signal = AbortSignal.timeout(1000 * patienceS);
  const response = await fetch(`/api/v1${path}`, { ...options, headers, signal });
  if (!response.ok) throw new Refusal(response.status, (await response.json()).error);
  return response;
}
