<!-- For the service wrapper WinSW 2: put it in C:\cems, beside WinSW renamed to cems-service.exe. -->
<service>
  <id>cems</id>
  <name>cems</name>
  <description>Continuous emissions monitoring</description>
  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m api.cli serve --log-format json</arguments>
  <workingdirectory>%BASE%\data</workingdirectory>
  <env name="CEMS_DB" value="%BASE%\data\cems.db" />
  <env name="CEMS_DATA" value="%BASE%\data\cems-data" />
  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>
  <startmode>Automatic</startmode>
  <onfailure action="restart" delay="5 sec" />
  <!-- The wrapper sends Ctrl-C, and waits this long before it kills. -->
  <stoptimeout>60 sec</stoptimeout>
  <stopparentprocessfirst>true</stopparentprocessfirst>
  <logpath>%BASE%\data\logs</logpath>
  <log mode="roll-by-size">
    <sizeThreshold>10240</sizeThreshold>
    <keepFiles>10</keepFiles>
  </log>
</service>
