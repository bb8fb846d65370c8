<?xml version="1.0" encoding="UTF-8"?>
<!-- The resource discovery example of Wuwongse, Anutariya and Nantajeewarawat,
     "Reasoning about RDF elements" (1998), section 4, with today's names for RDF and Dublin Core. -->
<program xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
         xmlns:dc="http://purl.org/dc/elements/1.1/"
         xmlns:bib="http://www.example.com/bib#"
         xmlns:TVAR="https://w3id.org/sln-rdf/TVAR#">

  <clause name="c1">
    <head>
      <rdf:RDF>
        <rdf:Description rdf:about="http://www.example.com/resource1/">
          <dc:title>Browsing the Internet</dc:title>
          <dc:creator>Scott Ring</dc:creator>
          <dc:subject>Internet</dc:subject>
          <dc:subject>WWW</dc:subject>
          <dc:subject>HTML</dc:subject>
        </rdf:Description>
      </rdf:RDF>
    </head>
  </clause>

  <clause name="c2">
    <head>
      <rdf:RDF>
        <rdf:Description rdf:about="http://www.example.com/resource2/">
          <dc:title>Searching on the Web</dc:title>
          <dc:creator>John Smith</dc:creator>
          <dc:subject>Internet</dc:subject>
          <dc:subject>WWW</dc:subject>
          <dc:subject>Resource Discovery</dc:subject>
        </rdf:Description>
      </rdf:RDF>
    </head>
  </clause>

  <!-- Any record that names John Smith as a creator also holds with his details in that place. -->
  <clause name="c3">
    <head>
      <rdf:RDF>
        <TVAR:A>
          <dc:creator>
            <rdf:Description>
              <bib:name>John Smith</bib:name>
              <bib:email>john@ait.ac.th</bib:email>
              <bib:affiliation>Asian Institute of Technology</bib:affiliation>
            </rdf:Description>
          </dc:creator>
        </TVAR:A>
      </rdf:RDF>
    </head>
    <body>
      <rdf:RDF>
        <TVAR:A>
          <dc:creator>John Smith</dc:creator>
        </TVAR:A>
      </rdf:RDF>
    </body>
  </clause>

  <!-- The institute's name can be abbreviated, under any tag and at any depth. -->
  <clause name="c4">
    <head>
      <rdf:RDF><TVAR:B>AIT</TVAR:B></rdf:RDF>
    </head>
    <body>
      <rdf:RDF><TVAR:B>Asian Institute of Technology</TVAR:B></rdf:RDF>
    </body>
  </clause>
</program>
