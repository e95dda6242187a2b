// Calls the dashboard's server.

export class Problem extends Error {
  constructor(document) {
    super(document.detail);
    this.status = document.status;
    this.exchange = document.exchange;
  }
}

export const useToken = (token) => sessionStorage.setItem("token", token);

export const lspPath = (id) => `lsps/${encodeURIComponent(id)}`;

export async function call(method, path, body) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  let response, answer;
  try {
    response = await fetch(`api/${path}`, { method, headers, body: JSON.stringify(body) });
    answer = await response.json();
  } catch {
    throw new Problem({ detail: "The dashboard's server does not answer; run `pce dashboard`." });
  }
  if (!response.ok) throw new Problem(answer);
  return answer;
}
