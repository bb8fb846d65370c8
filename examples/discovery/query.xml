<?xml version="1.0" encoding="UTF-8"?>
<!-- Documents about the Internet by someone at AIT. The P-variables take whatever else is there. -->
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
         xmlns:dc="http://purl.org/dc/elements/1.1/"
         xmlns:bib="http://www.example.com/bib#"
         xmlns:PVAR="https://w3id.org/sln-rdf/PVAR#">
  <rdf:Description PVAR:C="">
    <dc:creator>
      <rdf:Description PVAR:D="">
        <bib:affiliation>AIT</bib:affiliation>
      </rdf:Description>
    </dc:creator>
    <dc:subject>Internet</dc:subject>
  </rdf:Description>
</rdf:RDF>
