<?xml version="1.0" encoding="UTF-8"?>
<!-- Turns off the type lookup service, which ROS nodes do not need: their types are compiled in.
     In Fast DDS 3.2.3, TypeLookupManager::notify_callbacks reads its lists without their lock,
     while the discovery thread adds to them. That can crash a process that is starting. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="complt_ros" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>registration_only</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <!-- A service waits this long to discover a new client, and then drops its response. The default
       of 0.1 s is too short on a busy computer. -->
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <max_blocking_time><sec>2</sec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>
