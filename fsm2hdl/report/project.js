// Shows one machine at a time, filters the list, and ties each arrow to its row of source.
"use strict";
const links = [...document.querySelectorAll("#machines a")];

function showMachine() {
  const chosen = links.find((link) => link.hash === location.hash) ?? links[0];
  for (const link of links) {
    const section = document.querySelector(link.hash);
    section.hidden = link !== chosen;
    link.classList.toggle("chosen", link === chosen);
    if (link === chosen) section.querySelector("figure")?.dispatchEvent(new Event("shown"));
  }
}

document.getElementById("search").addEventListener("input", (event) => {
  const words = event.target.value.toLowerCase().split(/\s+/);
  for (const item of document.querySelectorAll("#machines li")) {
    item.hidden = !words.every((word) => item.dataset.words.includes(word));
  }
});

for (const row of document.querySelectorAll("tr[data-arrow]")) {
  const arrow = document.getElementById(row.dataset.arrow);
  const choose = () => {
    for (const marked of document.querySelectorAll(".fired")) marked.classList.remove("fired");
    for (const element of [row, arrow]) element?.classList.add("fired");
  };
  row.addEventListener("mouseenter", choose);
  arrow?.addEventListener("click", () => {
    choose();
    row.scrollIntoView({ block: "nearest" });
  });
}
addEventListener("hashchange", showMachine);
showMachine();
