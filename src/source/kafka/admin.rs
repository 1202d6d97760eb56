//! [`Admin`] wraps three of librdkafka's admin requests. The rdkafka crate offers no topic ids,
//! and its own admin client would need connections of its own.

use std::collections::HashMap;
use std::ffi::CString;
use std::ptr::null_mut;
use std::time::Duration;

use rdkafka::bindings::*;
use rdkafka::client::NativeClient;
use rdkafka::error::RDKafkaErrorCode as Code;
use rdkafka::util::cstr_to_owned;
use rdkafka::{Offset, TopicPartitionList};

pub(super) struct Admin<'a> {
    pub client: &'a NativeClient,
    pub topic: &'a str,
    /// The broker to ask about the topic as a whole. Without one, librdkafka chooses.
    pub broker: Option<i32>,
    pub timeout: Duration,
}

/// Which offset of each partition to ask for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bound {
    Start,
    /// The end of what a reader of committed records can get.
    LastStable,
    HighWatermark,
}

/// An object of librdkafka's, and the function that frees it.
pub(super) struct Owned<T>(pub *mut T, pub unsafe extern "C" fn(*mut T));

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer came from the matching constructor, and is freed only here.
        unsafe { self.1(self.0) }
    }
}

fn check(code: rd_kafka_resp_err_t) -> Result<(), Code> {
    match Code::from(code) {
        Code::NoError => Ok(()),
        code => Err(code),
    }
}

/// Copies an array of pointers from librdkafka.
///
/// # Safety
/// `get` must return an array, and write its length through its argument.
unsafe fn items<T>(get: impl FnOnce(*mut usize) -> *mut *const T) -> Vec<*const T> {
    let mut count = 0;
    let array = get(&mut count);
    // SAFETY: the caller promises `count` items.
    (0..count).map(|at| unsafe { *array.add(at) }).collect()
}

impl Admin<'_> {
    /// `None` from a broker that is too old to give topics ids.
    pub fn topic_id(&self) -> Result<Option<String>, Code> {
        let name = CString::new(self.topic).map_err(|_| Code::InvalidTopic)?;
        // SAFETY: librdkafka copies the arguments, and the results live as long as `event`.
        unsafe {
            let topics = rd_kafka_TopicCollection_of_topic_names(&mut name.as_ptr(), 1);
            let topics = Owned(topics, rd_kafka_TopicCollection_destroy);
            let event = self.request(self.broker, |options, queue| {
                rd_kafka_DescribeTopics(self.client.ptr(), topics.0, options, queue);
            })?;
            let found = items(|count| rd_kafka_DescribeTopics_result_topics(event.0, count));
            let topic = *found.first().ok_or(Code::UnknownTopicOrPartition)?;
            check(rd_kafka_error_code(rd_kafka_TopicDescription_error(topic)))?;
            let id = rd_kafka_TopicDescription_topic_id(topic);
            let bits =
                [rd_kafka_Uuid_most_significant_bits(id), rd_kafka_Uuid_least_significant_bits(id)];
            Ok((bits != [0, 0]).then(|| format!("{:016x}{:016x}", bits[0], bits[1])))
        }
    }

    /// The topic's configuration, by name.
    pub fn config(&self) -> Result<HashMap<String, String>, Code> {
        let name = CString::new(self.topic).map_err(|_| Code::InvalidTopic)?;
        // SAFETY: librdkafka copies the arguments, and the results live as long as `event`.
        unsafe {
            let kind = rd_kafka_ResourceType_t::RD_KAFKA_RESOURCE_TOPIC;
            let resource = rd_kafka_ConfigResource_new(kind, name.as_ptr());
            let mut resource = Owned(resource, rd_kafka_ConfigResource_destroy);
            let event = self.request(self.broker, |options, queue| {
                rd_kafka_DescribeConfigs(self.client.ptr(), &mut resource.0, 1, options, queue);
            })?;
            let mut config = HashMap::new();
            for found in items(|count| rd_kafka_DescribeConfigs_result_resources(event.0, count)) {
                check(rd_kafka_ConfigResource_error(found))?;
                for entry in items(|count| rd_kafka_ConfigResource_configs(found, count)) {
                    let name = rd_kafka_ConfigEntry_name(entry);
                    let value = rd_kafka_ConfigEntry_value(entry);
                    if !value.is_null() {
                        config.insert(cstr_to_owned(name), cstr_to_owned(value));
                    }
                }
            }
            Ok(config)
        }
    }

    /// One offset for each partition. It takes one request to each leader.
    pub fn offsets(&self, partitions: usize, bound: Bound) -> Result<Vec<i64>, Code> {
        let mut list = TopicPartitionList::new();
        list.add_partition_range(self.topic, 0, partitions as i32 - 1);
        let which = if bound == Bound::Start { Offset::Beginning } else { Offset::End };
        list.set_all_offsets(which).map_err(|_| Code::InvalidArgument)?;
        let mut offsets = vec![None; partitions];
        // SAFETY: librdkafka copies the arguments, and the results live as long as `event`. The
        // isolation level is valid, so setting it returns no error to free.
        unsafe {
            let event = self.request(None, |options, queue| {
                if bound == Bound::LastStable {
                    let level = rd_kafka_IsolationLevel_t::RD_KAFKA_ISOLATION_LEVEL_READ_COMMITTED;
                    rd_kafka_AdminOptions_set_isolation_level(options, level);
                }
                rd_kafka_ListOffsets(self.client.ptr(), list.ptr(), options, queue);
            })?;
            for info in items(|count| rd_kafka_ListOffsets_result_infos(event.0, count)) {
                let found = &*rd_kafka_ListOffsetsResultInfo_topic_partition(info);
                check(found.err)?;
                if let Some(slot) = offsets.get_mut(found.partition as usize) {
                    *slot = Some(found.offset).filter(|&offset| offset >= 0);
                }
            }
        }
        offsets.into_iter().collect::<Option<_>>().ok_or(Code::LeaderNotAvailable)
    }

    /// Has `send` start a request with the given options and reply queue, and waits for the result.
    fn request(
        &self,
        broker: Option<i32>,
        send: impl FnOnce(*mut rd_kafka_AdminOptions_t, *mut rd_kafka_queue_t),
    ) -> Result<Owned<rd_kafka_event_t>, Code> {
        let client = self.client.ptr();
        let timeout = self.timeout.as_millis() as i32;
        // SAFETY: the client outlives the options and the queue. A null buffer of length 0 takes no
        // error text, and the event is checked for null before it is used.
        unsafe {
            let options =
                rd_kafka_AdminOptions_new(client, rd_kafka_admin_op_t::RD_KAFKA_ADMIN_OP_ANY);
            let options = Owned(options, rd_kafka_AdminOptions_destroy);
            check(rd_kafka_AdminOptions_set_request_timeout(options.0, timeout, null_mut(), 0))?;
            if let Some(broker) = broker {
                check(rd_kafka_AdminOptions_set_broker(options.0, broker, null_mut(), 0))?;
            }
            let queue = Owned(rd_kafka_queue_new(client), rd_kafka_queue_destroy);
            send(options.0, queue.0);
            let event = rd_kafka_queue_poll(queue.0, 2 * timeout);
            if event.is_null() {
                return Err(Code::OperationTimedOut);
            }
            let event = Owned(event, rd_kafka_event_destroy);
            check(rd_kafka_event_error(event.0)).map(|()| event)
        }
    }
}
