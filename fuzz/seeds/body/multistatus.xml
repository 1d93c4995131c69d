<?xml version="1.0" encoding="utf-8"?>
<D:multistatus xmlns:D="DAV:">
<D:response>
<D:href>/files/a%20b&amp;c/</D:href>
<D:propstat><D:prop><D:displayname>/a b</D:displayname><D:owner><D:href>http://in.test/users/1</D:href></D:owner></D:prop>
<D:status>HTTP/1.1 200 OK</D:status></D:propstat>
</D:response>
<!-- <D:href>/hidden</D:href> -->
<response xmlns="DAV:"><href><![CDATA[/files/d]]></href></response>
</D:multistatus>
